import numpy as np
from numpy.typing import NDArray

from pyfig._ext.simulator import Simulator
from pyfig.network.exploration import Room

def explore(
    simulator: Simulator,
    room: Room,
    persistent: NDArray[np.int8],
    ignores_clocks: bool,
    tolerates_faults: bool,
) -> tuple[int, int, bool, bool]: ...
