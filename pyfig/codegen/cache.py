"""When a program's steps are compiled: once the interpreter has lost about as much time as that will take."""

import math
from threading import Lock
from typing import TYPE_CHECKING

from pyfig._ext.simulator import Simulator
from pyfig.cancel import Cancel

if TYPE_CHECKING:
    from pyfig.codegen.compiling import Code
    from pyfig.codegen.sharing import Function
    from pyfig.network.program import Program

# In nominal nanoseconds of simulation, of which about a quarter is saved by generated code.
WORK_TO_LOAD = 6e8  # LLVM
WORK_A_CLOCK = 4e6  # to write the functions of its transitions
WORK_A_LINE = 6e4  # to compile


class _Entry:
    def __init__(self) -> None:
        self.work = 0
        self.lock = Lock()
        self.functions: list[Function] | None = None
        self.code: Code | None = None
        self.is_barred = False  # there is no LLVM for this system, or no right to run new code

    @property
    def compiling_cost(self) -> float:
        return WORK_A_LINE * sum(len(each.body) for each in self.functions or ())


class CodeCache:
    """The code of one program, for each layout of its state. It stays in its process."""

    def __init__(self) -> None:
        self._entries: dict[tuple[int | None, ...], _Entry] = {}

    def __reduce__(self) -> tuple[type["CodeCache"], tuple[()]]:
        return CodeCache, ()

    def count(self, simulator: Simulator) -> None:
        self._entry(simulator).work += simulator.work

    def equip(self, simulator: Simulator, program: "Program", cancel: Cancel, *, at_once: bool) -> None:
        """While one thread compiles, the others go on without the code."""
        entry = self._entry(simulator)
        if entry.code is None and entry.lock.acquire(blocking=False):
            try:
                _advance(entry, simulator, program, cancel, at_once)
            finally:
                entry.lock.release()
        if entry.code is not None:
            simulator.use_code(entry.code)

    def _entry(self, simulator: Simulator) -> _Entry:
        return self._entries.setdefault(simulator.layout, _Entry())


def _advance(entry: _Entry, simulator: Simulator, program: "Program", cancel: Cancel, at_once: bool) -> None:
    work = math.inf if at_once else entry.work
    if entry.is_barred or work < max(WORK_TO_LOAD + WORK_A_CLOCK * len(program.clocks), entry.compiling_cost):
        return
    from pyfig.codegen.sharing import functions_of
    from pyfig.codegen.tables import Layout, Tables

    tables = Tables(program, Layout(*simulator.layout))
    functions = functions_of(tables, cancel) if entry.functions is None else entry.functions
    if cancel.is_set():
        return
    entry.functions = functions
    if work >= entry.compiling_cost:
        try:
            from pyfig.codegen.compiling import compiled

            entry.code = compiled(tables, functions, cancel)
        except (ImportError, OSError):
            entry.is_barred = True
