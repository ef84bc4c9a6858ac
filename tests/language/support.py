"""Small models to put a line under test in, and a plain evaluator to judge expressions by."""

import math
import operator
from pathlib import Path

import pytest

from pyfig.errors import ModelError
from pyfig.language import parse_system
from pyfig.language.expressions import Const, Element, Var

ROOT = Path(__file__).parents[2]


def model(body="", after=""):
    declarations = "x: [0..9]; b: bool; v[3]: [0..4] init 0; c: clock;"
    return f"module M\n{declarations}\n{body}\nendmodule\n{after}"


def only_transition(line, before=""):
    (transition,) = parse_system(before + model(line)).modules[-1].transitions
    return transition


def errors_of(text, constants=None):
    with pytest.raises(ModelError) as raised:
        parse_system(text, "model.iosa", constants)
    return raised.value.diagnostics


def error_of(text, constants=None):
    (error,) = errors_of(text, constants)
    return error


MEANINGS = {
    "not": operator.not_,
    "neg": operator.neg,
    "floor": math.floor,
    "ceil": math.ceil,
    "abs": abs,
    "sgn": lambda value: (value > 0) - (value < 0),
    "-": operator.sub,
    "/": operator.truediv,
    "%": math.fmod,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "pow": math.pow,
    "log": math.log,
    "ite": lambda condition, then, otherwise: then if condition else otherwise,
    "and": lambda *values: all(values),
    "or": lambda *values: any(values),
    "+": lambda *values: sum(values),
    "*": lambda *values: math.prod(values),
    "min": min,
    "max": max,
    "summax": lambda count, *values: sum(sorted(values)[-count:]),
    "pick": lambda index, *values: values[int(index)],
}


def evaluate(expr, state):
    if isinstance(expr, Const):
        return expr.value
    if isinstance(expr, Var):
        return state[expr.name]
    if isinstance(expr, Element):
        return state[expr.array][int(evaluate(expr.index, state))]
    return MEANINGS[expr.op](*(evaluate(argument, state) for argument in expr.args))
