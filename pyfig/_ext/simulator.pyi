from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from pyfig.arrays import Floats, Ints
from pyfig.network.task import Task

class _Law(TypedDict):
    a: float
    b: float
    c: float
    kind: int

class _Fault(TypedDict):
    transition: int
    other: int
    subject: int
    value: float
    law: _Law

class Simulator:
    def __init__(self, task: Task, seed: NDArray[np.uint64], cancel: bytearray) -> None: ...
    def allow(self, steps: int) -> None: ...
    def tabulate(self, operand: int, states: Ints, results: Floats) -> None: ...
    @property
    def halt(self) -> int: ...
    @property
    def fault(self) -> _Fault: ...
    @property
    def steps(self) -> int: ...
    @property
    def copies(self) -> int: ...
    @property
    def revivals(self) -> int: ...
    @property
    def state_size(self) -> int: ...
    @property
    def time(self) -> float: ...
    @property
    def importance(self) -> float: ...
    @property
    def values(self) -> list[int]: ...
    @property
    def waited(self) -> list[int]: ...
