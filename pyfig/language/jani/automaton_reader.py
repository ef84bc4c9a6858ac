"""One JANI automaton as a module.

An IOSA clock `c` is a JANI clock and a real `x_c`, its expiry time. An output waits for `c >= x_c`, a reset
is `c := 0, x_c := law`, and the time-progress condition makes each output fire as soon as it can.
"""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from pyfig.language import syntax
from pyfig.language.faults import Fault, quoted
from pyfig.language.jani.document import Object
from pyfig.language.jani.expression_reader import ExpressionReader, conjuncts, fingerprint, is_operation
from pyfig.language.jani.variable_reader import read_variable
from pyfig.language.jani.vocabulary import AT_LEAST, AT_MOST, IMPLIES, INITIAL_LAW_FIELD, NOT


class Edge(NamedTuple):
    entry: Object
    action: str | None
    conditions: list[Any]  # the guard's conjuncts, less the one on the clock
    clock: str | None


class Automaton:
    def __init__(self, entry: Object, inputs: Collection[str], reader: ExpressionReader) -> None:
        entry.only(("name", "variables", "locations", "initial-locations", "edges", "restrict-initial"))
        require_one_initial_state(entry)
        self.entry = entry
        self.name = entry.name()
        self.inputs = inputs
        self.reader = reader
        self._variables = entry.each("variables", Object)
        self._clocks = {item.name(): item for item in self._variables if item.get("type") == "clock"}
        self._reals = {item.name(): item for item in self._variables if item.get("type") == "real"}
        self._clock_of: dict[str, str] = {}  # by expiry time
        self._location = self._only_location()
        self.edges = [self._edge(edge) for edge in entry.each("edges", Object)]
        self.outputs = {edge.action for edge in self.edges if edge.action and not self.is_input(edge)}
        self._pair_unwatched_clocks()
        self._check_time_progress()

    def is_input(self, edge: Edge) -> bool:
        return edge.clock is None and edge.action in self.inputs

    def declarations(self) -> list[syntax.Declaration]:
        declarations = []
        for entry in self._variables:
            name = entry.name()
            if name not in self._clocks and name not in self._clock_of:
                declarations.append(read_variable(entry, self.reader))
            elif entry.get("initial-value") != 0 or entry.get("transient"):
                raise entry.refusal(f"a clock or expiry time, {quoted(name)}, that does not start at 0")
            elif name in self._clocks:
                law = entry.get(INITIAL_LAW_FIELD)
                initial = None if law is None else self.reader.law(law, entry)
                declarations.append(syntax.Declaration(entry.token(name), None, "clock", initial))
        return declarations

    def transition(self, edge: Edge, names: Mapping[str, str], urgent: Collection[str]) -> syntax.Transition:
        """`names` gives the model's name for each action of this automaton."""
        entry = edge.entry
        action = names[edge.action] if edge.action else None
        if self.is_input(edge):
            mark = "??" if action in urgent else "?"
        else:
            mark = "!" if edge.clock else "!!"
            action = action or (None if edge.clock else f"{self.name}.urgent")
        parts = [self.reader.node(condition, entry) for condition in edge.conditions]
        guard = syntax.Chain(entry.at, parts, ["&"] * (len(parts) - 1)) if len(parts) > 1 else None
        branches = [self._branch(destination) for destination in entry.each("destinations", Object)]
        if not branches:
            raise Fault(entry.at, "an edge needs at least one destination")
        return syntax.Transition(
            entry.at,
            _reference(action, entry) if action else None,
            mark,
            parts[0] if len(parts) == 1 else guard,
            _reference(edge.clock, entry) if edge.clock else None,
            branches,
        )

    def _only_location(self) -> Object:
        locations = self.entry.each("locations", Object)
        if len(locations) != 1:
            raise self.entry.refusal(f"{len(locations)} locations in automaton {quoted(self.name)}, not one")
        locations[0].only(("name", "time-progress"))
        if self.entry.each("initial-locations", str) != [locations[0].name()]:
            raise Fault(self.entry.at, "`initial-locations` must name the automaton's one location")
        return locations[0]

    def _require_location(self, entry: Object) -> None:
        if entry.name("location") != self._location["name"]:
            raise Fault(entry.at, f"unknown location {quoted(entry['location'])}")

    def _edge(self, entry: Object) -> Edge:
        entry.only(("location", "action", "guard", "destinations"))
        self._require_location(entry)
        conditions, clocks = [], []
        for part in conjuncts(entry.wrapped("guard", True)):
            if clock := self._compared_clock(part, AT_LEAST):
                clocks.append(clock)
            else:
                conditions.append(part)
        if len(clocks) > 1:
            raise entry.refusal("an edge that waits for several clocks")
        action = None if entry.get("action") is None else entry.name("action")
        if action == "_":
            raise Fault(entry.at, "an action cannot be named `_`, which is IOSA's wildcard")
        return Edge(entry, action, conditions, clocks[0] if clocks else None)

    def _compared_clock(self, part: Any, operator: str) -> str | None:
        """The clock in `clock operator expiry_time`, if `part` is a constraint on a clock."""
        if not isinstance(part, Object):
            return None
        left, right = part.get("left"), part.get("right")
        if not any(isinstance(side, str) and side in self._clocks for side in (left, right)):
            return None
        if not (is_operation(part, operator) and isinstance(right, str) and right in self._reals):
            raise part.refusal(f"a clock constraint other than `clock {operator} expiry time`")
        if self._clock_of.setdefault(right, part["left"]) != left:
            raise part.refusal(f"one expiry time, {quoted(right)}, for two clocks")
        return str(left)

    def _pair_unwatched_clocks(self) -> None:
        for real in self._reals:
            clock = real.partition("x_")[2]
            if real not in self._clock_of and clock in self._clocks:
                self._clock_of[real] = clock
        if len(set(self._clock_of.values())) < len(self._clock_of):
            raise self.entry.refusal("a clock with two expiry times")

    def _check_time_progress(self) -> None:
        """Time must stop exactly when an output is enabled: anything else is a choice of delay."""
        needed = {_stop(edge.conditions, edge.clock): edge for edge in self.edges if not self.is_input(edge)}
        stated = set()
        stop: tuple[frozenset[str], str | None] | None
        for part in conjuncts(self._location.wrapped("time-progress", True)):
            premise, bound = (
                (part.need("left"), part.need("right")) if is_operation(part, IMPLIES) else (True, part)
            )
            if is_operation(part, NOT):
                stop = _stop(conjuncts(part.need("exp")), None)
            else:
                clock = self._compared_clock(bound, AT_MOST)
                stop = _stop(conjuncts(premise), clock) if clock else None
            if stop not in needed:
                place = part if isinstance(part, Object) else self._location
                raise place.refusal("a time-progress condition that matches no output's guard")
            stated.add(stop)
        for stop, edge in needed.items():
            if stop not in stated:
                raise edge.entry.refusal(
                    "a nondeterministic delay: this edge is not input-enabled, and no time-progress condition "
                    "makes it fire"
                )

    def _branch(self, destination: Object) -> syntax.Branch:
        destination.only(("location", "probability", "assignments"))
        self._require_location(destination)
        effects, zeroed, drawn = [], set(), set()
        for assignment in destination.each("assignments", Object):
            if assignment.get("index", 0) != 0:
                raise assignment.refusal("assignments in sequence (`index`)")
            assignment.only(("ref", "value", "index"))
            target, value = assignment.need("ref"), assignment.need("value")
            if isinstance(target, str) and target in self._clocks:
                if value != 0:
                    raise assignment.refusal("a clock that is set to a value other than 0")
                zeroed.add(target)
            elif isinstance(target, str) and target in self._clock_of:
                drawn.add(clock := self._clock_of[target])
                effects.append(
                    syntax.Effect(_reference(clock, assignment), self.reader.law(value, assignment))
                )
            else:
                effects.append(self._assignment(assignment))
        if unmatched := zeroed ^ drawn:
            raise destination.refusal(f"a reset of only one of {quoted(min(unmatched))} and its expiry time")
        probability = destination.wrapped("probability", None)
        return syntax.Branch(
            None if probability is None else self.reader.node(probability, destination), effects
        )

    def _assignment(self, assignment: Object) -> syntax.Effect:
        target, value = self.reader.node(assignment["ref"], assignment), assignment["value"]
        if not isinstance(target, syntax.Reference):
            raise Fault(assignment.at, "`ref` must be a variable or an element of an array")
        stored = value.need("exp") if is_operation(value, "trc") else value  # storing truncates anyway
        return syntax.Effect(target, self.reader.node(stored, assignment))


def require_one_initial_state(entry: Object) -> None:
    if entry.wrapped("restrict-initial", True) is not True:
        raise entry.refusal("a restriction of the initial states (`restrict-initial`)")


def _reference(name: str, entry: Object) -> syntax.Reference:
    return syntax.Reference(entry.token(name), name)


def _stop(conditions: list[Any], clock: str | None) -> tuple[frozenset[str], str | None]:
    return frozenset(map(fingerprint, conditions)), clock
