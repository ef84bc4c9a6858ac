"""Which events can be dormant, what wakes them, and by which law they fail meanwhile.

As in Storm, the nodes that gates other than spare gates join together form a spare module, which is active
or dormant as a whole. A spare gate is a module by itself. A module is active while an active gate has it as
its primary, has claimed it, or is an ordinary gate above it.

Storm refuses two inputs of spare gates that overlap. There each node is a module by itself, so that activity
only passes downwards, as in DFTCalc: claiming one spare must not wake the rest of another.
"""

from collections import defaultdict
from typing import NamedTuple

from pyfig.datatypes import dataclass
from pyfig.formats.elaboration.errors import Report, SourceError, quoted
from pyfig.formats.galileo.attributes import law_of, unless_endless
from pyfig.formats.galileo.graphs import a_cycle, graph_of, in_order, reached
from pyfig.formats.galileo.tree import GATES, SPARES, Event, Tree
from pyfig.system.model import Law


class Activator(NamedTuple):
    """One way for a module to be active."""

    module: str | None  # which must be active, unless it always is
    claim: tuple[str, int] | None  # a spare gate, and the place of the input that it must be using


class Dormant(NamedTuple):
    module: str
    life: Law | None


@dataclass(frozen=True)
class Dormancy:
    """Only what bears on some lifetime. A module goes by the name of its first node."""

    events: dict[str, Dormant]
    activators: dict[str, list[Activator]]  # each module comes after those that it depends on


def find_dormancy(tree: Tree, report: Report) -> Dormancy:
    module_of = _modules(tree)
    activators: dict[str, list[Activator]] = defaultdict(list)
    for name, gate in tree.of_kind(*GATES):
        for place, each in enumerate(gate.inputs):
            if gate.kind in SPARES or module_of[each] != module_of[name]:
                claim = (name, place) if gate.kind in SPARES and place else None
                activators[module_of[each]].append(Activator(module_of[name], claim))
    awake = {module_of[tree.top], *(each for each in module_of.values() if each not in activators)}
    unclaimed = ((way.module, each) for each, ways in activators.items() for way in ways if not way.claim)
    awake = reached(graph_of((above, each) for above, each in unclaimed if above), awake)
    sleeping = {
        each: [Activator(None if way.module in awake else way.module, way.claim) for way in ways]
        for each, ways in activators.items()
        if each not in awake
    }
    order = _from_the_top(tree, sleeping, report)
    kinds: dict[str | None, set[str]] = {}
    for each in order:
        found = (
            {tree.gates[way.claim[0]].kind} if way.claim else kinds[way.module] for way in sleeping[each]
        )
        kinds[each] = set().union(*found)
    spares = reached(tree.beneath(), (each for _, gate in tree.of_kind(*SPARES) for each in gate.inputs[1:]))
    events = {}
    for name, event in tree.events.items():
        with report:
            if (module := module_of[name]) in awake:
                _warn_if_never_dormant(event, name in spares, report)
            elif (life := _dormant_life(event, kinds[module], report)) is not event.life:
                events[name] = Dormant(module, life)
    report.raise_errors()
    needed: set[str | None] = {each.module for each in events.values()}
    for each in reversed(order):
        if each in needed:
            needed.update(way.module for way in sleeping[each])
    return Dormancy(events, {each: sleeping[each] for each in order if each in needed})


def _modules(tree: Tree) -> dict[str, str]:
    ordinary = {name: gate for name, gate in tree.of_kind(*GATES) if gate.kind not in SPARES}
    inputs = ((name, each) for name, gate in ordinary.items() for each in gate.inputs)
    joined = [(name, each) for name, each in inputs if each in ordinary or each in tree.events]
    graph = graph_of([*joined, *((each, name) for name, each in joined)])
    module_of: dict[str, str] = {}
    claimable = tree.listing(*SPARES)
    for name in sorted([*tree.events, *dict(tree.of_kind(*GATES))], key=lambda name: tree.at(name).offset):
        if name not in module_of:
            members = reached(graph, [name])
            overlaps = tree.top not in members and sum(each in claimable for each in members) > 1
            module_of |= {each: each if overlaps else name for each in members}
    return module_of


def _from_the_top(tree: Tree, sleeping: dict[str, list[Activator]], report: Report) -> list[str]:
    graph = graph_of(
        ((way.module, each) for each, ways in sleeping.items() for way in ways if way.module), sleeping
    )
    if cycle := a_cycle(graph):
        name = cycle[0]
        problem = "a gate joins a spare gate to its own input, so it is undefined when they are dormant"
        report.error(tree.at(name), f"around {quoted(name)}, {problem}")
        report.raise_errors()
    return in_order(graph, lambda name: tree.at(name).offset)


def _dormant_life(event: Event, kinds: set[str], report: Report) -> Law | None:
    """The event's own law, and not a copy of it, if being dormant makes no difference."""
    if event.dormant_life:
        return unless_endless(event.dormant_life)
    name, dorm = quoted(event.at.text), event.dorm
    if event.life is None:
        return None
    if dorm is None:
        if "csp" in kinds and len(kinds) > 1:
            raise SourceError(event.at, f"{name} is a spare of `csp` and of other gates, so it needs `dorm`")
        if kinds & {"wsp", "spare"}:
            report.warn(
                event.at, f"the spare {name} has no `dorm`, so it ages as fast as in use, with dorm=1"
            )
        dorm = 0 if "csp" in kinds else 1
    if dorm in (0, 1):
        return event.life if dorm else None
    if event.life.name != "exponential":
        advice = "give its dormant law with `EXT_dormPDF`"
        raise SourceError(
            event.at, f"dorm={dorm:g} scales a rate, but {name} has a {event.life.name} law; {advice}"
        )
    (rate,) = event.life.constants or ()
    if dorm * rate == float("inf"):
        raise SourceError(event.at, f"the dormant rate of {name} is too large for double precision")
    return unless_endless(law_of("exponential", dorm * rate))


def _warn_if_never_dormant(event: Event, is_in_spare: bool, report: Report) -> None:
    name = quoted(event.at.text)
    if is_in_spare and event.life and (event.dormant_life or event.dorm != 1):
        report.warn(event.at, f"{name} is never dormant, since gates join its spare to nodes that are in use")
    elif event.dormant_life:
        report.warn(event.at, f"{name} is never dormant, so its `EXT_dormPDF` has no effect")
