"""Races: simultaneous events whose order matters.

Events are simultaneous if they are urgent outputs of different modules, or fixed delays that end together.
The order of one module's urgent outputs is its author's list of priorities, so it is no race here.
Nor is the order in which the gates of a fault tree settle.

Races mostly lie behind rare events, so they are sought by walks that ignore rates and probabilities. The
walks keep fixed delays and the bounds of uniform laws, so each is a possible run and each tie is real. Where
events are simultaneous, the instant is played in pyfig's order and in a random one. The two are compared by
the law of the state that they lead to, within the property's cone of influence, and bisection then finds
one pair of events to blame. The search is a sample: it can miss a race, and a race that it finds may leave
the answer as it is, by symmetry for instance.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyfig._ext.races import RaceFinder
from pyfig.arrays import Floats
from pyfig.cancel import Cancel
from pyfig.checking.influence import Cone, cone_of_influence, whole_model
from pyfig.checking.wording import describe_ends, name_transition
from pyfig.datatypes import dataclass
from pyfig.errors import Diagnostic
from pyfig.network.codes import NONE, REWARDS
from pyfig.network.halts import describe_state
from pyfig.network.network import Network, table
from pyfig.network.program import make_program
from pyfig.network.task import Stream, Task
from pyfig.system.model import Law, Property

ESTIMATE_WORK = 3e7  # nominal nanoseconds: a small share of the quickest set-up
CHECK_WORK = 3e8  # for the whole model, and again for each property
MIN_WALKS = 32  # that share the budget, since some races can come only early in a run
WORK_A_WALK = 2e4  # a model whose walks cost less has few paths, so it is spared the rest of the budget
MAX_RACES = 20  # as many as the reader reports errors
REWARD_OF_KIND = {"until": "reach", "mttf": "reach", "mtbf": "entries to target"}


class Event(NamedTuple):
    clock: int  # NONE for an urgent output
    transition: int  # for a clock that expires while nothing waits for it, one that could


@dataclass(frozen=True)
class Race:
    usual: Event  # the one that pyfig takes first
    rival: Event
    time: float
    state: Sequence[int]
    usual_end: Sequence[int]  # one state that each order can lead to
    rival_end: Sequence[int]

    @property
    def is_tie(self) -> bool:
        return self.usual.clock != NONE


def order_warnings(network: Network, prop: Property, cancel: Cancel) -> tuple[str, ...]:
    """A warning if the property's answer may depend on the order of simultaneous events."""
    races = find_races(network, prop, ESTIMATE_WORK, 1, cancel)
    return tuple(
        f"the answer may depend on the order of simultaneous events: {_describe(network, race)}; "
        "`pyfig check` shows a state in which this matters"
        for race in races
    )


def race_findings(network: Network, properties: Sequence[Property], cancel: Cancel) -> list[Diagnostic]:
    """For `check`. A property can add races, as it sees the state between two clocks that expire together."""
    findings = []
    for prop in (None, *properties):
        for race in find_races(network, prop, CHECK_WORK, MAX_RACES, cancel):
            rival = network.labels.transitions[race.rival.transition]
            state = describe_state(network.labels, race.state, rival.module)
            opening = "the order of clocks matters" if race.is_tie else "urgent actions are not confluent"
            outcome = "the two orders lead to different clocks, probabilities or values of the property"
            if race.usual_end != race.rival_end:
                ends = describe_ends(network.labels, race.usual_end, race.rival_end)
                outcome = "that can lead to {}, and the other order to {}".format(*ends)
            message = f"{opening} in the state {state}: {_describe(network, race)}; {outcome}"
            findings.append(Diagnostic(message, rival.position))
    return findings


def can_tie(network: Network, cone: Cone) -> bool:
    """Whether two of the cone's clocks have fixed delays."""
    clocks = (network.clocks[index] for index in cone.clocks)
    return sum(any(map(_can_be_fixed, clock.laws)) for clock in clocks if clock.transitions) > 1


def find_races(
    network: Network, prop: Property | None, work: float, max_races: int, cancel: Cancel
) -> list[Race]:
    """With no property, every variable and clock counts. A model error only ends the walk that meets it."""
    cone = whole_model(network)
    if prop is not None and _can_race(network, cone):
        cone = cone_of_influence(network, prop, cancel)
    if not _can_race(network, cone):
        return []
    simulator = _task(network, prop).simulator(Stream(0), cancel)
    simulator.allow_work(work)
    matters = np.zeros(len(network.transitions), bool)
    matters[cone.transitions] = True
    clocks = [index for index in cone.clocks if network.clocks[index].transitions]
    finder = RaceFinder(
        simulator,
        table(cone.slots),
        table(clocks),
        matters,
        _shares(network),
        _racers(network),
        prop is not None,
    )
    finder.search(int(work / WORK_A_WALK), int(work / MIN_WALKS), max_races)
    cancel.check()
    return [
        Race(_event(network, *usual), _event(network, *rival), *witness)
        for (usual, rival), witness in finder.races.items()
    ]


def _can_race(network: Network, cone: Cone) -> bool:
    senders = {
        network.labels.transitions[index].module
        for index in cone.transitions
        if network.transitions[index].is_urgent and network.transitions[index].is_output
    }
    return sum(not network.modules[each].is_ordered for each in senders) > 1 or can_tie(network, cone)


def _racers(network: Network) -> range:
    senders = (
        module for module in network.modules if any(t.is_urgent and t.is_output for t in module.transitions)
    )
    ranks = [rank for rank, module in enumerate(senders) if not module.is_ordered]
    return range(ranks[0], ranks[-1] + 1) if ranks else range(0)


def _can_be_fixed(law: Law) -> bool:
    if law.name == "uniform":
        return law.constants is None or law.constants[0] == law.constants[1]
    return law.name == "dirac"


def _shares(network: Network) -> Floats:
    """Like clocks share one weight, so that a lone shock is not lost among a thousand lifetimes."""
    places = [clock.position for module in network.modules for clock in module.clocks]
    laws = [clock.laws for clock in network.clocks]
    by_place, by_laws = Counter(places), Counter(laws)
    return np.array([1 / max(by_place[place], by_laws[own]) for place, own in zip(places, laws, strict=True)])


def _task(network: Network, prop: Property | None) -> Task:
    if prop is None:
        return Task(make_program(network))
    return Task(
        make_program(network, hold=prop.hold, target=prop.target),
        reward=REWARDS.index(REWARD_OF_KIND.get(prop.kind, "time in target")),
        deadline=prop.end if prop.kind in ("until", "window", "instant") else math.inf,
    )


def _event(network: Network, clock: int, transition: int) -> Event:
    return Event(clock, network.clocks[clock].transitions[0] if transition == NONE else transition)


def _describe(network: Network, race: Race) -> str:
    labels = network.labels
    usual, rival = (name_transition(labels, event.transition) for event in (race.usual, race.rival))
    if not race.is_tie:
        return (
            f"{usual} and {rival} can be enabled together, and pyfig takes the former first, "
            "since its module is declared first"
        )
    first, second = labels.clocks[race.usual.clock], labels.clocks[race.rival.clock]
    reason = "it is declared first" if race.usual.clock < race.rival.clock else "rounding makes it earlier"
    return (
        f"clock {first} of {usual} and clock {second} of {rival} can expire together, as at time "
        f"{race.time:.6g}, and pyfig takes {first} first, since {reason}"
    )
