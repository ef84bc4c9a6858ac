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

# Costs, in the steps that lose as much time by being interpreted.
STEPS_TO_LOAD = 1_500_000  # LLVM
STEPS_A_CLOCK = 6000  # to write the functions of its transitions
STEPS_A_LINE = 200  # to compile


class _Entry:
    def __init__(self) -> None:
        self.steps = 0
        self.lock = Lock()
        self.functions: list[Function] | None = None
        self.code: Code | None = None
        self.is_barred = False  # there is no LLVM for this system, or no right to run new code

    @property
    def compiling_cost(self) -> int:
        return STEPS_A_LINE * sum(len(each.body) for each in self.functions or ())


class CodeCache:
    """The code of one program, for each layout of its state. It stays in its process."""

    def __init__(self) -> None:
        self._entries: dict[tuple[int | None, ...], _Entry] = {}

    def __reduce__(self) -> tuple[type["CodeCache"], tuple[()]]:
        return CodeCache, ()

    def count(self, simulator: Simulator) -> None:
        self._entry(simulator).steps += simulator.steps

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
    steps = math.inf if at_once else entry.steps
    if entry.is_barred or steps < max(
        STEPS_TO_LOAD + STEPS_A_CLOCK * len(program.clocks), entry.compiling_cost
    ):
        return
    from pyfig.codegen.sharing import functions_of
    from pyfig.codegen.tables import Layout, Tables

    tables = Tables(program, Layout(*simulator.layout))
    functions = functions_of(tables, cancel) if entry.functions is None else entry.functions
    if cancel.is_set():
        return
    entry.functions = functions
    if steps >= entry.compiling_cost:
        try:
            from pyfig.codegen.compiling import compiled

            entry.code = compiled(tables, functions, cancel)
        except (ImportError, OSError):
            entry.is_barred = True
