"""A fault tree as its file describes it, once it has been checked."""

from collections.abc import Iterator, Mapping
from functools import cached_property

from pyfig.datatypes import dataclass
from pyfig.formats.galileo.graphs import Graph, graph_of
from pyfig.formats.source import Token
from pyfig.system.model import Law

SPARES = ("wsp", "csp", "hsp", "spare")
GATES = ("vote", "pand", "por", *SPARES)  # the kinds that can fail; `and` and `or` are votes
DEPENDENCIES = ("fdep", "pdep", "fxdep")
RESTRICTIONS = ("seq", "mutex")
CREWS = ("repairbox_priority", "repairbox_fcfs", "repairbox_random", "repairbox_single")
INSPECTION = "inspection"


@dataclass(frozen=True)
class Event:
    at: Token
    life: Law | None = None  # of each phase; None if it never fails with time
    phases: int = 1
    probability: float = 0.0  # of being failed at time 0
    dorm: float | None = None
    dormant_life: Law | None = None
    repair: Law | None = None
    needs_crew: bool = False
    interval: int = 1  # an inspection notices it once this many phases have passed


@dataclass(frozen=True)
class Gate:
    """Any node with inputs."""

    at: Token
    kind: str
    inputs: tuple[str, ...]
    needed: int = 0  # of a vote's inputs
    probability: float = 1.0  # that a dependency fires
    period: Law | None = None  # of each phase between two inspections
    phases: int = 1


@dataclass(frozen=True)
class Tree:
    """Both mappings are in the file's order."""

    top: str
    events: Mapping[str, Event]
    gates: Mapping[str, Gate]

    def of_kind(self, *kinds: str) -> Iterator[tuple[str, Gate]]:
        return ((name, gate) for name, gate in self.gates.items() if gate.kind in kinds)

    def listing(self, *kinds: str) -> dict[str, list[str]]:
        """For each node, the gates of these kinds that have it as an input."""
        listing: dict[str, list[str]] = {}
        for name, gate in self.of_kind(*kinds):
            for each in gate.inputs:
                listing.setdefault(each, []).append(name)
        return listing

    def beneath(self) -> Graph:
        """A new graph of all nodes, with an edge from each gate that can fail to each of its inputs."""
        edges = ((name, each) for name, gate in self.of_kind(*GATES) for each in gate.inputs)
        return graph_of(edges, [*self.events, *self.gates])

    def at(self, name: str) -> Token:
        return self.events[name].at if name in self.events else self.gates[name].at

    @cached_property
    def shared_spares(self) -> dict[str, list[str]]:
        """Each with the gates that may claim it."""
        return {spare: users for spare, users in self.listing(*SPARES).items() if len(users) > 1}

    @cached_property
    def repaired(self) -> set[str]:
        inspected = self.listing(INSPECTION)
        return {name for name, event in self.events.items() if event.repair or name in inspected}
