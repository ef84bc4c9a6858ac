"""The numbers and rows that Python hands to the core, against the core's own declarations."""

import re
from pathlib import Path

import pytest
from core.random_models import random_model

from pyfig.codegen import tables
from pyfig.formats import parse_system
from pyfig.network import codes, footprints
from pyfig.network.network import Network
from pyfig.network.program import make_program

CORE = Path(__file__).parents[2] / "ext" / "pyfig" / "_ext"
SPELLINGS = {
    **{"+": "SUM", "*": "PRODUCT", "-": "SUBTRACT", "/": "DIVIDE", "%": "REMAINDER", "==": "EQ", "!=": "NE"},
    **{"<": "LT", "<=": "LE", ">": "GT", ">=": "GE", "hyperexponential2": "HYPEREXPONENTIAL"},
}


def blocks(file, head):
    text = re.sub(r"#.*", "", (CORE / file).read_text())
    return re.findall(rf"^cdef {head}: *\n((?: +.*\n)+)", text, re.MULTILINE)


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("laws.pxd", codes.LAWS),
        ("evaluate.pyx", codes.OPERATORS),
        ("machine.pxd", codes.HALTS),
        ("machine.pxd", codes.REWARDS),
        ("scheme.pxd", codes.ENGINES),
        ("scheme.pxd", codes.FRAMES),
    ],
)
def test_each_tuple_follows_an_enum(file, names):
    expected = [SPELLINGS.get(name, re.sub(r"\W", "_", name.upper())) for name in names]
    assert expected in [re.findall(r"\w+", block) for block in blocks(file, "enum")]


def test_shared_constants_are_equal():
    text = "".join(
        block for file in ("tables.pxd", "machine.pxd", "clocks.pxd") for block in blocks(file, "enum")
    )
    declared = {name: int(value) for name, value in re.findall(r"(\w+) = (-?\d+)", text)}
    declared |= {name: 1 << int(bits) for name, bits in re.findall(r"(\w+) = 1 << (\d+)", text)}
    for block in blocks("tables.pxd", "enum"):
        declared |= {} if "=" in block else {name: at for at, name in enumerate(re.findall(r"\w+", block))}
    own = {name: value for name, value in vars(codes).items() if isinstance(value, int)}
    own |= {"FOOTPRINT": footprints.FOOTPRINT}
    assert own == {name: declared[name] for name in own}


def test_each_row_is_as_wide_as_its_struct():
    program = make_program(Network(parse_system(random_model(0)).modules))
    rows_of = {"Shape": program.shape, "Branch": program.branches, "Bias": program.biases}
    for name in ("Node", "Slot", "Group", "Candidate", "Transition", "Assignment", "Reset", "Clock", "Pool"):
        rows_of[name] = getattr(program, f"{name.lower()}s")
    for name, rows in rows_of.items():
        (fields,) = blocks("tables.pxd", f"struct {name}")
        assert rows.shape[-1] == len(set(re.findall(r"\w+", fields)) - {"int", "unsigned"}), name


@pytest.mark.parametrize("row", [tables.Slot, tables.Assignment, tables.Clock])
def test_generated_code_names_the_fields_of_a_row_in_order(row):
    (fields,) = blocks("tables.pxd", f"struct {row.__name__}")
    declared = [name for name in re.findall(r"\w+", fields) if name not in ("int", "unsigned")]
    assert declared == ["index" if name == "position" else name for name in row._fields]
