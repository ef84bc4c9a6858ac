"""A Markov chain as a reader hands it on. Nothing in it is checked or expanded yet."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import NamedTuple

from pyfig.datatypes import dataclass
from pyfig.formats.elaboration import syntax
from pyfig.formats.elaboration.errors import Refusal
from pyfig.formats.elaboration.scope import Substitution
from pyfig.formats.elaboration.syntax import Node
from pyfig.formats.source import Token

DEADLOCK, INITIAL = '"deadlock"', '"init"'  # a label's name has its quotes
REWARD = "#reward"  # stands for a query's reward in its property


class Update(NamedTuple):
    weight: Node | None  # a factor of the command's rate
    effects: Sequence[syntax.Effect]
    transients: Mapping[str, Node]  # JANI's transient variables, which have these values during the step


class Command(NamedTuple):
    at: Token
    action: str  # empty if it has none
    guard: Node
    rate: Node | None  # if there is one, the weights are probabilities
    updates: Sequence[Update]


class Automaton(NamedTuple):
    at: Token
    variables: Sequence[syntax.Declaration]
    commands: Sequence[Command]
    renaming: Substitution | None = None  # for the names in its expressions


class Sync(NamedTuple):
    """Commands that fire together, one from each of some automata."""

    name: str
    parts: Sequence[tuple[int, str]]  # an automaton's number, and its action


class RewardItem(NamedTuple):
    action: Token | None  # None for a reward of states; an empty text for commands with no action
    guard: Node
    value: Node


class Structure(NamedTuple):
    """PRISM's `rewards ... endrewards`."""

    at: Token  # its name, which may be empty
    items: Sequence[RewardItem]


class Reward(NamedTuple):
    """What a property adds up. With no `per`, that is every reward that the source defines."""

    at: Token
    source: Node | None  # a JANI expression, or else a structure's name or number; None for the first
    is_expression: bool
    per: tuple[str, ...] | None  # of time, steps and exit


class Query(NamedTuple):
    at: Token
    name: str | None
    text: str
    meaning: syntax.Property | Refusal
    reward: Reward | None = None


@dataclass
class Chain:
    definitions: list[syntax.Constant | syntax.Formula] = field(default_factory=list)
    variables: list[syntax.Declaration] = field(default_factory=list)  # the global ones
    automata: list[Automaton] = field(default_factory=list)
    syncs: list[Sync] = field(default_factory=list)
    initial: list[Node] = field(default_factory=list)  # conditions that the initial state meets
    starts_low: bool = False  # a variable with no initial value starts at its lower bound
    structures: list[Structure] = field(default_factory=list)
    transients: dict[str, Node] = field(default_factory=dict)  # JANI's, with their initial values
    reward_variables: dict[str, str] = field(default_factory=dict)  # in JANI, what `R{"name"}` stands for
    queries: list[Query] = field(default_factory=list)
    warnings: list[tuple[Token, str]] = field(default_factory=list)

    def names(self) -> set[str]:
        own = (node for automaton in self.automata for node in automaton.variables)
        return {node.at.text for nodes in (self.definitions, self.variables, own) for node in nodes}
