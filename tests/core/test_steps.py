"""Compiled expressions and steps against the reference interpreter."""

import random
from itertools import chain, islice

import pytest
from answers import assert_estimates
from core.random_expressions import SIZE, VARIABLES, number
from core.random_models import random_model
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from reference_interpreter import Interpreter, SourceError, evaluate
from systems import queues_in_line, reaction_chain

from pyfig.analysis.exploration import tabulate
from pyfig.analysis.walking import take_walk
from pyfig.cancel import Cancel
from pyfig.errors import PyfigError
from pyfig.formats import parse_system
from pyfig.network.codes import REWARDS
from pyfig.network.network import Network, table
from pyfig.network.program import make_program
from pyfig.network.task import Stream, Task
from pyfig.planning.tracing import trace_run
from pyfig.system.expressions import Op, Var

STEPS = 60


def examples(count):
    return settings(max_examples=count, derandomize=True, database=None, deadline=None)


def drifting_rows(rng):
    """Each differs a little from the last, so most cached parts are not evaluated again."""
    row = [0] * (3 + SIZE)
    for _ in range(12):
        row[rng.randrange(2)] = rng.randint(-3, 4)
        row[2] ^= rng.random() < 0.3
        row[rng.randrange(3, len(row))] = rng.randrange(3)
        yield row.copy()


@examples(250)
@given(st.integers(0, 2**32))
def test_expressions(seed):
    rng = random.Random(seed)
    expr = number(rng, rng.randint(1, 4))
    program = make_program(Network(parse_system(VARIABLES).modules), extras=[expr])
    sound, expected = [], []
    for row in drifting_rows(rng):
        try:
            expected.append(evaluate(expr, {"x": row[:1], "y": row[1:2], "b": row[2:3], "v": row[3:]}))
            sound.append([*row, 0])
        except SourceError:
            with pytest.raises(PyfigError):
                tabulate(program, table([[*row, 0]]), Cancel())
    assert tabulate(program, table(sound), Cancel())[0].tolist() == expected


def flat(values):
    return tuple(chain.from_iterable(values))


@examples(50)
@given(st.integers(0, 2**32))
def test_runs_with_fixed_delays_are_the_same_step_by_step(seed):
    system = parse_system(random_model(seed, "dirac", branches=False, zero_rates=seed % 2))
    run = islice(Interpreter(system).run(random.Random(0)), STEPS + 1)
    expected = [(time, line, flat(values)) for time, outcome in run for line, values in outcome.steps]
    rows = trace_run(system, None, 0, STEPS, False, Cancel()).rows[1:]
    assert [(row.time, row.line, row.values) for row in rows] == expected[:STEPS]


def assert_possible(system, trace):
    """Each timed step, with the urgent ones after it, is an outcome that the interpreter knows."""
    interpreter = Interpreter(system)
    steps = [(None, [])]
    for row in trace.rows[1:]:
        if row.clock:
            steps.append((interpreter.clocks.index(row.clock), []))
        steps[-1][1].append((row.line, row.values))
    values = interpreter.initial
    for clock, taken in steps if trace.ending.startswith("the goal") else steps[:-1]:
        outcomes = [outcome for _, outcome in interpreter.outcomes(values, clock)]
        same = [each for each in outcomes if [(line, flat(after)) for line, after in each.steps] == taken]
        assert same
        values = same[0].values


@examples(20)
@given(st.integers(0, 2**32))
def test_random_runs_take_only_possible_steps(seed):
    system = parse_system(random_model(seed, "any"))
    assert_possible(system, trace_run(system, None, seed, STEPS, False, Cancel()))


def plain_path(system, steps_before_memory, seed):
    """The extra reads several modules, so it is cached in cells."""
    level, x0, x1 = Var("level"), Var("x0"), Var("x1")
    importance = Op(
        "+", (Op("*", (level, x0)), Op("+", (x0, x1, level)), Op("max", (x1, Op("-", (level, x0)))))
    )
    program = make_program(Network(system.modules), target=Op("+", (x0, level)), importance=importance)
    task = Task(program, reward=REWARDS.index("time in target"), steps_before_memory=steps_before_memory)
    try:
        walk = take_walk(task, 2000, Stream(seed), Cancel())
    except PyfigError as error:
        return str(error)
    return walk.visits.tolist(), walk.snapshots.tolist(), walk.steps


@examples(120)
@given(st.integers(0, 2**32), st.sampled_from(["markov", "dirac", "any"]))
def test_remembered_steps_give_the_same_path_as_steps_worked_out(seed, laws):
    text = random_model(seed, laws, branches=seed % 3 > 0, careless=seed % 7 == 0, zero_rates=seed % 2)
    try:
        system = parse_system(text)
    except PyfigError:
        assume(False)
    assert plain_path(system, 0, seed) == plain_path(system, 10**9, seed)


ROUTED = """
module Source  gap: clock;  [go[0][0]!] @ gap -> (gap' = exponential(1));  endmodule
module Station[i in 1..3]
  q: [0..50];  to: [0..3];  s: clock;
  [] q > 0 @ s -> 0.5 : (q' = q - 1) & (s' = exponential(4))
                + 0.3 : (q' = q - 1) & (to' = i % 3 + 1) & (s' = exponential(4))
                + 0.2 : (q' = q - 1) & (to' = (i + 1) % 3 + 1) & (s' = exponential(4));
  for j in 1..3 where j != i {
    [go[i][j]!!] to == j -> (to' = 0);
    [go[j][i]??] q < 50 -> (q' = q + 1) & (s' = exponential(4));
  }
  for j in 1..1 where j == i { [go[0][0]?] q < 50 -> (q' = q + 1) & (s' = exponential(4)); }
endmodule
"""


@pytest.mark.parametrize(
    "text",
    [
        queues_in_line((1.5, 2, 1.2)),
        queues_in_line((1.5, 2), "weibull(2, 1 / {})"),
        reaction_chain(5, (1, 2, 1)),
        ROUTED,
    ],
    ids=["queues", "timers", "reactions", "routed"],
)
def test_steps_that_are_remembered_by_their_footprints(text):
    network = Network(parse_system(text).modules)
    total = Op("+", tuple(Var(slot.name) for slot in network.labels.slots))
    program = make_program(network, importance=Op("*", (total, total)))
    timed = sum(len(each.branches) for each in network.transitions if each.clock)
    assert (program.footprints[:, 0] >= 0).sum() == timed
    remembered, worked_out = (
        take_walk(Task(program, steps_before_memory=wait), 20_000, Stream(1), Cancel()) for wait in (0, 10**9)
    )
    assert remembered.visits.tolist() == worked_out.visits.tolist()


def test_first_states_that_are_listed_keep_their_probabilities():
    text = """module M  x: [0..3];  y: bool;  c: clock;
      [pick!!] x == 0 -> 0.2 : (x' = 1) + 0.3 : (x' = 2) + 0.5 : (x' = 3);
      [] y @ c -> (c' = uniform(2, 3));
      [pick2!!] x > 0 & !y -> 0.9 : (y' = true) + 0.1 : (y' = true) & (x' = 1);  endmodule"""
    for value, share in ((1, 0.28), (2, 0.27), (3, 0.45)):
        assert_estimates(text, share, f"E[1](x == {value})", precision=0.005, engine="nosplit")
