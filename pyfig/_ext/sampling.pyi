from pyfig._ext.simulator import Simulator
from pyfig.arrays import Floats

def tally_runs(simulator: Simulator, log_values: Floats, shares: Floats, totals: Floats) -> int: ...
