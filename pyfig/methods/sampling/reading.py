"""From a governor's text to a change of measure. One that would bias the result is refused."""

import re
from dataclasses import field

from pyfig.datatypes import dataclass
from pyfig.errors import Position, error_at
from pyfig.formats import parse_expression, parse_law
from pyfig.methods.sampling.patterns import matching
from pyfig.network.building import op
from pyfig.network.change import FASTER, ChangeOfMeasure, Regime
from pyfig.network.network import ClockFacts, Network
from pyfig.system.expressions import Const, Expr
from pyfig.system.model import Law, System

MAX_STATES, MAX_MOVES = 200, 200
STATEMENTS = {
    "state": re.compile(r"state\s+(\w+)"),
    "clock": re.compile(r"clock\s([^:]+):(.+)"),
    "branch": re.compile(r"branch\s([^:]+):(.+)"),
    "goto": re.compile(r"goto\s+(\w+)\s+when\b(.+)"),
}
FORMS = "`state NAME`, `clock NAMES: LAW`, `branch NAMES: P, Q` or `goto STATE when CONDITION`"


@dataclass
class _State:
    clocks: dict[int, Law] = field(default_factory=dict)
    branches: dict[int, tuple[Expr, ...]] = field(default_factory=dict)
    moves: list[tuple[str, Expr, Position]] = field(default_factory=list)


def read_governor(text: str, file: str, system: System, network: Network) -> ChangeOfMeasure:
    states: dict[str, _State] = {}
    for number, line in enumerate(text.splitlines(), 1):
        statement = line.partition("//")[0].strip().removesuffix(";")
        if not statement:
            continue
        position = Position(file, number, len(line) - len(line.lstrip()) + 1, line)
        keyword = statement.split()[0]
        match = STATEMENTS[keyword].fullmatch(statement) if keyword in STATEMENTS else None
        if not match:
            raise error_at(position, f"expected {FORMS}")
        if keyword == "state":
            if match[1] in states or len(states) == MAX_STATES:
                raise error_at(
                    position, f"a governor has at most {MAX_STATES} states, each with its own name"
                )
            states[match[1]] = _State()
        elif not states:
            raise error_at(position, "a governor begins with `state NAME`")
        else:
            _add(states[next(reversed(states))], keyword, match, position, system, network)
    if not states:
        raise error_at(Position(file, 1), "the governor has no state")
    return ChangeOfMeasure(
        tuple(_regime(number, state, list(states)) for number, state in enumerate(states.values()))
    )


def _add(
    state: _State, keyword: str, match: re.Match[str], position: Position, system: System, network: Network
) -> None:
    def expression(text: str) -> Expr:
        return parse_expression(text, system, file=position.file, line=position.line)

    body = match[2].strip()
    if keyword == "goto":
        if len(state.moves) == MAX_MOVES:
            raise error_at(position, f"a state has at most {MAX_MOVES} moves")
        state.moves.append((match[1], expression(body), position))
    elif keyword == "clock":
        if re.match(rf"{FASTER}\s*\(", body):
            law = Law(FASTER, (expression(body.removeprefix(FASTER)),))
        else:
            law = parse_law(body, system, file=position.file, line=position.line)
        for clock in matching([match[1]], network.labels.clocks, "clock", position):
            _check_support(network.clocks[clock], law, position)
            state.clocks[clock] = law
    else:
        weights = tuple(map(expression, _split_at_commas(body)))
        for transition in _branching(match[1], network, position):
            _check_weights(weights, network, transition, position)
            state.branches[transition] = weights


def _regime(number: int, state: _State, names: list[str]) -> Regime:
    following: Expr = Const(number)
    for name, condition, position in reversed(state.moves):
        if name not in names:
            raise error_at(position, f"the governor has no state {name}; its states are {', '.join(names)}")
        following = op("ite", condition, names.index(name), following)
    return Regime(following, state.clocks, state.branches)


def _split_at_commas(text: str) -> list[str]:
    parts, depth, first = [], 0, 0
    for at, letter in enumerate(text):
        depth += (letter in "([") - (letter in ")]")
        if letter == "," and depth == 0:
            parts.append(text[first:at])
            first = at + 1
    return [*parts, text[first:]]


def _branching(patterns: str, network: Network, position: Position) -> list[int]:
    indices = [index for index, transition in enumerate(network.transitions) if len(transition.branches) > 1]
    labels = [network.labels.transitions[index] for index in indices]
    names = [name for label in labels for name in (label.action, label.clock)]
    what = "action or clock of a transition with branches"
    return sorted({indices[found // 2] for found in matching([patterns], names, what, position)})


def _check_weights(weights: tuple[Expr, ...], network: Network, index: int, position: Position) -> None:
    transition = network.transitions[index]
    where = f"the transition on line {transition.position.line}"
    if len(weights) != len(transition.branches):
        count = len(transition.branches)
        raise error_at(position, f"{where} has {count} branch{'es' * (count != 1)}, not {len(weights)}")
    for place, (weight, branch) in enumerate(zip(weights, transition.branches, strict=True), 1):
        if isinstance(weight, Const) and weight.value <= 0 and branch.probability != Const(0):
            raise error_at(
                position, f"this makes branch {place} of {where} impossible, which would bias the result"
            )
    constants = [weight.value for weight in weights if isinstance(weight, Const)]
    if len(constants) == len(weights) and abs(sum(constants) - 1) > 1e-6:
        raise error_at(position, f"the probabilities sum to {sum(constants):g}, not 1")


def _check_support(clock: ClockFacts, law: Law, position: Position) -> None:
    """The new law must be able to give every time that the clock may have left."""
    reason = None
    for true in clock.laws:
        if true.name == "dirac":
            reason = "its delay is fixed, so it cannot be changed"
        elif law.name == FASTER:
            factor = law.parameters[0]
            reason = (
                "the factor must be positive" if isinstance(factor, Const) and factor.value <= 0 else reason
            )
        elif true.name == "normal":
            reason = f"a normal law has an atom at its least value: use {FASTER}(k)"
        elif law.name in ("dirac", "normal") or (law.name == "uniform" and not _spans(law, true)):
            reason = f"this {law.name} law cannot give every time that its {true.name} law can leave"
    if reason:
        raise error_at(
            position,
            f"this would bias the result by making a path of clock {clock.name} impossible: {reason}",
        )


def _spans(uniform: Law, true: Law) -> bool:
    (low, high), true_high = uniform.parameters, true.parameters[-1]
    is_known = true.name == "uniform" and isinstance(high, Const) and isinstance(true_high, Const)
    return is_known and low == Const(0) and high.value >= true_high.value  # type: ignore[union-attr]
