"""The inner types behave as the standard decorator's do."""

import dataclasses
import pickle

import pytest

from pyfig.datatypes import dataclass


@dataclass(frozen=True, slots=True)
class Point:
    x: int
    y: tuple = ()
    note: str = dataclasses.field(default="", compare=False, repr=False)


@dataclass(frozen=True)
class Other:
    x: int
    y: tuple = ()


@dataclass
class Tally:
    count: int


@dataclass(frozen=True, eq=False)
class Token:
    count: int


def test_frozen_values_are_compared_and_hashed_by_their_fields():
    assert {Point(1, (2,), "a"), Point(1, (2,), "b"), Point(2)} == {Point(1, (2,)), Point(2)}
    assert Point(1) != Other(1)
    assert pickle.loads(pickle.dumps(dataclasses.replace(Point(1), y=(3,)))) == Point(1, (3,))
    assert repr(Point(1, note="a")) == "Point(x=1, y=())"


def test_others_are_unhashable_or_compared_by_identity():
    assert Tally(1) == Tally(1) != Tally(2)
    with pytest.raises(TypeError, match="unhashable"):
        hash(Tally(1))
    assert len({Token(1), Token(1)}) == 2
