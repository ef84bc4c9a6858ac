"""What the tests of the core's quicker paths share."""

import math

from pyfig.cancel import Cancel
from pyfig.errors import PyfigError
from pyfig.methods.replication import Runs
from pyfig.methods.scheme import Scheme
from pyfig.network.task import Stream

BYSTANDERS = """
module Bystander[i in 1..50]  off: bool;  wear: clock;  mend: clock;
  [] !off @ wear -> (off' = true) & (mend' = exponential(1 + i / 10));
  [] off @ mend -> (off' = false) & (wear' = weibull(1.5, 60));  endmodule
"""
SCHEMES = [
    Scheme("restart", (-math.inf, 2, 3, math.inf), (1, 2, 3), (1, 1, 1), (1, 1, 1)),
    Scheme(
        "restart", (-math.inf, 2, math.inf), (1, 2), (1, 1), (1, 1), frame="long path", warm_up=2, length=9
    ),
    Scheme("fixed-effort", (-math.inf, 2, 3, math.inf), (5, 5, 5), (1, 1, 1), (1, 1, 1)),
    Scheme("adaptive", efforts=(6,)),
]


def outcome(task, scheme, seed):
    try:
        sums = Runs(task, 1.0)(scheme, 12, Stream(seed), Cancel(), None).sums
    except PyfigError as error:
        return str(error)
    return sums
