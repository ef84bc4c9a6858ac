"""From the functions' text to machine code, by llvmlite."""

import re
from collections.abc import Iterable, Sequence

import llvmlite.binding as llvm
import numpy as np

from pyfig._ext.generated import helpers
from pyfig.arrays import Words
from pyfig.cancel import Cancel
from pyfig.codegen.loop import write_loop
from pyfig.codegen.sharing import Function, directory_of, filled
from pyfig.codegen.tables import Tables
from pyfig.datatypes import dataclass

DECLARATIONS = """
declare double @llvm.floor.f64(double)
declare double @llvm.ceil.f64(double)
declare double @llvm.fabs.f64(double)
declare i64 @llvm.fshl.i64(i64, i64, i64)
!0 = !{!"branch_weights", i32 1000, i32 1}
"""
STEP = """define {} i32 @step{}(ptr %machine, ptr %state, ptr %row) {} nounwind {{
{}
ret i32 1
decline:
ret i32 0
}}
"""
LOOP = """define void @loop(ptr %machine, ptr %state, double %low, double %high) nounwind {{
{}
decline:
ret void
}}
"""
PIECE_LINES = 2000  # that are compiled at once, so that a cancelled run need not wait long


@dataclass(frozen=True)
class Code:
    steps: Words  # for each branch, the addresses of its function and its row; see GeneratedStep
    loop: int
    owners: tuple[object, ...]  # of the memory that those point to


def compiled(tables: Tables, functions: Sequence[Function], cancel: Cancel) -> Code | None:
    """None if cancelled. Raises OSError where the system forbids running new code."""
    program, directory = tables.program, directory_of(tables, functions)
    steps, addresses = np.zeros((len(program.branches), 2), np.uint64), np.zeros(len(functions), np.uint64)
    arrays = {name: getattr(program, name) for name in ("slots", "numbers", "pools", "lists", "candidates")}
    arrays |= {"directory": directory.entries, "functions": addresses}
    compiler = _Compiler(helpers() | {name: array.ctypes.data for name, array in arrays.items()})

    def definitions(numbers: Iterable[int], linkage: str = "", attribute: str = "") -> str:
        return "".join(STEP.format(linkage, at, attribute, "\n".join(functions[at].body)) for at in numbers)

    for piece in _pieces(functions):
        if cancel.is_set():
            return None
        compiler.add(definitions(piece))
        for at in piece:
            branches, rows = [step.branch for step in functions[at].steps], functions[at].rows
            steps[branches, 0] = addresses[at] = compiler.engine.get_function_address(f"step{at}")
            steps[branches, 1] = rows.ctypes.data + rows.strides[0] * np.arange(len(rows))
    if cancel.is_set():
        return None
    loop = write_loop(tables, directory)
    inlined = definitions(directory.inlined, "internal", "alwaysinline")
    compiler.add(LOOP.format("\n".join(filled(loop.text, [loop.holes])[0])) + inlined)
    return Code(steps, compiler.engine.get_function_address("loop"), (compiler, functions, arrays))


class _Compiler:
    def __init__(self, addresses: dict[str, int]) -> None:
        llvm.check_jit_execution()
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        self._addresses = addresses
        self._machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=1, jit=True
        )
        self.engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), self._machine)

    def add(self, text: str) -> None:
        def constant(found: re.Match[str]) -> str:
            address = self._addresses.get(found[1])
            return found[0] if address is None else f"inttoptr (i64 {address} to ptr)"

        module = llvm.parse_assembly(re.sub(r"@(\w+)", constant, text) + DECLARATIONS)
        module.triple, module.data_layout = self._machine.triple, str(self._machine.target_data)
        module.verify()
        passes = llvm.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()  # LLVM's whole pipeline takes twice as long, and gains nothing
        passes.run(module, llvm.create_pass_builder(self._machine, llvm.create_pipeline_tuning_options(1)))
        self.engine.add_module(module)
        self.engine.finalize_object()


def _pieces(functions: Sequence[Function]) -> list[list[int]]:
    pieces: list[list[int]] = []
    lines = PIECE_LINES
    for at, function in enumerate(functions):
        if lines >= PIECE_LINES:
            pieces, lines = [*pieces, []], 0
        pieces[-1].append(at)
        lines += len(function.body)
    return pieces
