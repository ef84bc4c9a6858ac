"""The few kinds of node that a tree is rewritten into."""

from dataclasses import field
from typing import Literal

from pyfig.datatypes import dataclass
from pyfig.formats.galileo.tree import Event
from pyfig.formats.source import Token

Kind = Literal["event", "vote", "pand", "por", "spare", "coin", "delay"]


@dataclass(eq=False)
class Node:
    """A pand or a por has two inputs. A coin passes on each failure of its input with a probability."""

    name: str
    at: Token
    kind: Kind
    is_restorable: bool
    inputs: list["Node"] = field(default_factory=list, repr=False)  # an event's are the delays that break it
    needed: int = 1  # of a vote's inputs
    probability: float = 1.0
    event: Event | None = None
