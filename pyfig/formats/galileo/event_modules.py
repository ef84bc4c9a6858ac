"""The module of a basic event. Its variable says whether it is failed, or counts its phases."""

from dataclasses import field

from pyfig.datatypes import dataclass
from pyfig.formats.galileo.nodes import Node
from pyfig.formats.galileo.signals import Signals
from pyfig.formats.galileo.wiring import (
    ALWAYS,
    SILENT,
    Action,
    Effects,
    ModuleBuilder,
    Signal,
    all_of,
    compared,
    negated,
    stepped,
)
from pyfig.system.model import Clock, Module
from pyfig.system.terms import Term


@dataclass
class Surroundings:
    """What acts on an event from outside."""

    active: Signal | None = None
    blocked: Signal | None = None
    repair_starts: Action | None = None  # sent by a crew
    inspections: list[Action] = field(default_factory=list)
    wears: Action | None = None  # for it to send once an inspection would notice it


def event_module(node: Node, signals: Signals, surroundings: Surroundings) -> Module:
    return _Event(node, signals, surroundings).module()


class _Event:
    def __init__(self, node: Node, signals: Signals, surroundings: Surroundings) -> None:
        assert node.event is not None
        self._node, self._event, self._signals, self._around = node, node.event, signals, surroundings
        self._builder = builder = ModuleBuilder(signals.names, node.name, node.at)
        self._signal = signals.failure(node)
        phases = node.event.phases
        self._state = builder.counter("", phases) if phases > 1 else builder.flag()
        self._failed = compared(self._state, ">=", phases) if phases > 1 else self._state
        self._worn = compared(self._state, ">", 0) if phases > 1 else self._state
        # Timed changes are heard as they happen. The others have to be announced.
        actions = self._signal.rises + self._signal.falls
        announces = node in signals.heard and any(each.is_urgent for each in actions)
        self._told = builder.flag("told") if announces else None
        self._lives = self._clocks()
        self._repair = builder.clock("repair", node.event.repair) if node.event.repair else None
        self._waits = bool(surroundings.repair_starts or surroundings.inspections)
        self._breaking: Effects = {self._state: phases if phases > 1 else True}
        if self._repair and not self._waits:
            self._breaking = {**self._breaking, self._repair: None}

    def module(self) -> Module:
        builder = self._builder
        for clock, runs in self._lives.items():
            self._age(clock, runs)
        if self._event.probability:
            drawn = builder.flag("drawn")
            builder.toss(
                negated(drawn), self._event.probability, {**self._breaking, drawn: True}, {drawn: True}
            )
        for delay in self._node.inputs:
            builder.hear(self._signals.listen(delay).rises, self._breaking, negated(self._failed))
        self._mend()
        if self._told:
            builder.announce(self._signal, self._failed, self._told)
        return builder.module()

    def _clocks(self) -> dict[Clock, Term]:
        """Each with the condition under which it runs. It is drawn anew whenever that comes to hold."""
        builder, around, dormant = self._builder, self._around, self._signals.dormant.get(self._node)
        awake = [builder.clock("life", self._event.life)] if self._event.life else []
        asleep = [builder.clock("dormant_life", dormant.life)] if dormant and dormant.life else []
        active = builder.follow(around.active, "is_active", awake, asleep) if around.active else ALWAYS
        free = ALWAYS
        if around.blocked and awake + asleep:
            free = negated(builder.follow(around.blocked, "is_blocked", on_fall=awake + asleep))
        return dict.fromkeys(awake, all_of(active, free)) | dict.fromkeys(
            asleep, all_of(negated(active), free)
        )

    def _telling(self, is_failed: bool) -> Effects:
        return {self._told: is_failed} if self._told else {}

    def _age(self, clock: Clock, runs: Term) -> None:
        builder, state, last = self._builder, self._state, self._event.phases - 1
        is_last = compared(state, "==", last) if last else negated(state)
        builder.send(
            self._signal.rises[0], all_of(is_last, runs), {**self._breaking, **self._telling(True)}, clock
        )
        if last:
            is_early = compared(state, "<", last)
            onward: Effects = {state: stepped(state, 1), clock: None}
            if self._around.wears:
                shows = compared(state, "==", self._event.interval - 1)
                builder.send(self._around.wears, all_of(shows, runs), onward, clock)
                is_early = all_of(is_early, negated(shows))
            builder.send(SILENT, all_of(is_early, runs), onward, clock)

    def _mend(self) -> None:
        builder, around, has_phases = self._builder, self._around, self._event.phases > 1
        as_new: Effects = {self._state: 0 if has_phases else False, **dict.fromkeys(self._lives)}
        if not self._repair:
            builder.hear(around.inspections, as_new, self._worn)
            return
        in_repair = self._failed
        if self._waits:
            under_way = builder.flag("in_repair")
            starts = [around.repair_starts] if around.repair_starts else around.inspections
            builder.hear(
                starts, {under_way: True, self._repair: None}, all_of(self._worn, negated(under_way))
            )
            as_new, in_repair = {**as_new, under_way: False}, all_of(under_way, self._failed)
            if has_phases and around.inspections:
                builder.send(SILENT, all_of(under_way, negated(self._failed)), as_new, self._repair)
        builder.send(self._signal.falls[0], in_repair, {**as_new, **self._telling(False)}, self._repair)
