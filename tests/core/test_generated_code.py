"""Generated code against the interpreter: a seed must give the very same sums, or the very same error."""

import os
import pickle
import random
import sys
from dataclasses import replace
from importlib.resources import files
from itertools import product

import pytest
from core.paths import BYSTANDERS, SCHEMES, outcome
from core.random_expressions import SIZE, condition, number
from core.random_models import random_model
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from markov.random_chains import Chain
from systems import queues_in_line, reaction_chain, units_with_one_crew

from pyfig.analysis.facts import SetUp
from pyfig.analysis.question import Question
from pyfig.cancel import Cancel
from pyfig.codegen import cache
from pyfig.codegen.sharing import functions_of
from pyfig.codegen.tables import Layout, Tables
from pyfig.errors import PyfigError
from pyfig.formats import parse_property, parse_system
from pyfig.methods.method import Method
from pyfig.methods.replication import Runs
from pyfig.methods.scheme import Scheme
from pyfig.methods.table import engine_module
from pyfig.network.codes import REWARDS
from pyfig.network.network import Network
from pyfig.network.program import make_program
from pyfig.network.task import NEVER, Stream, Task, Thinning
from pyfig.system.expressions import Const, Op, Var
from pyfig.system.model import Assignment

pytest.importorskip("llvmlite")

PIPELINE = files("pyfig.models").joinpath("oil_pipeline.iosa").read_text()
ROULETTE = replace(SCHEMES[2], survival=(1, 0.4, 0.4), roulette=1)
seeds, schemes = st.integers(0, 2**32), st.sampled_from([Scheme(), ROULETTE, *SCHEMES])
WANDERER = f"""module M x: [-3..4]; y: [-3..4]; b: bool; v[{SIZE}]: [0..2]; at: [0..{SIZE - 1}];
  c: clock; d: clock; e: clock; f: clock;
  [] @ c -> (x' = (x + 4) % 8 - 3) & (b' = !b) & (c' = exponential(1));
  [] @ d -> (v[at]' = (v[at] + 1) % 3) & (at' = (at + 11) % {SIZE}) & (d' = exponential(1));
  [] @ e -> (y' = (y + 6) % 8 - 3) & (e' = exponential(1));
  [] @ f -> (y' = 0) & (f' = exponential(1));  endmodule"""


def examples(count):
    count *= int(os.environ.get("PYFIG_FUZZED_MODELS", 8)) / 8
    return settings(max_examples=int(count), derandomize=True, database=None, deadline=None)


def assert_same(task, scheme, seed):
    interpreted = outcome(replace(task, steps_before_memory=NEVER), scheme, seed)
    assert outcome(replace(task, compiles_at_once=True, steps_before_memory=0), scheme, seed) == interpreted
    return interpreted


def functions(task):
    simulator = task.simulator(Stream(0), Cancel())
    return functions_of(Tables(task.program, Layout(*simulator.layout)), Cancel())


@examples(70)
@given(seeds, st.sampled_from(["markov", "dirac", "any"]), schemes, st.sampled_from(REWARDS))
def test_random_models(seed, laws, scheme, reward):
    rng = random.Random(seed)
    options = {name: rng.random() < 0.3 for name in ("branches", "careless", "zero_rates", "urgent")}
    try:
        network = Network(parse_system(random_model(seed, laws, **options)).modules)
    except PyfigError:
        assume(False)
    level, x0, x1 = Var("level"), Var("x0"), Var("x1")
    program = make_program(
        network,
        hold=Op("<", (Op("+", (x0, x1, Op("neg", (level,)))), Const(4))),
        target=Op(">=", (Op("+", (x0, level)), Const(5))),
        importance=Op("max", (level, Op("+", (x0, x1)))),
        gate=rng.choice([-float("inf"), 3]),
    )
    task = Task(program, reward=REWARDS.index(reward), window_start=rng.choice([0, 2]), deadline=30)
    assert_same(task, scheme, seed)


@examples(8)
@given(seeds, schemes)
def test_large_states_with_thinned_clocks(seed, scheme):
    text = random_model(seed, "any", branches=False, urgent=False) + BYSTANDERS
    network = Network(parse_system(text).modules)
    off = Op("+", tuple(Var(slot.name) for slot in network.labels.slots if slot.name.startswith("off")))
    program = make_program(network, target=Op("+", (Var("x0"), off)), importance=Var("level"))
    ageing = tuple(at for at, name in enumerate(network.labels.clocks) if name.startswith("wear"))
    thinning = Thinning(ageing, 4.0) if seed % 2 else None
    assert_same(
        Task(program, reward=REWARDS.index("time in target"), deadline=9, thinning=thinning), scheme, seed
    )


@examples(25)
@given(seeds)
def test_chains_with_rates_and_shared_variables(seed):
    network = Network(parse_system(Chain(seed).prism()).modules)
    weighed = (Op("*", (Var(slot.name), Const(at + 1))) for at, slot in enumerate(network.labels.slots))
    program = make_program(network, target=Op("+", tuple(weighed)))
    assert_same(Task(program, reward=REWARDS.index("target at deadline"), deadline=20), Scheme(), seed)


@examples(80)
@given(seeds)
def test_expressions_in_cells_guards_and_assignments(seed):
    rng = random.Random(seed)
    (module,) = parse_system(WANDERER).modules
    *others, last = module.transitions
    value = Op("max", (Op("min", (number(rng, 2), Const(4))), Const(-3))) if seed % 4 else number(rng, 2)
    branch = replace(last.branches[0], assignments=(Assignment(Var("y"), value),))
    last = replace(last, guard=condition(rng, 1), branches=(branch,))
    network = Network([replace(module, transitions=(*others, last))])
    program = make_program(network, target=number(rng, rng.randint(1, 3)))
    assert_same(Task(program, reward=REWARDS.index("time in target"), deadline=5), Scheme(), seed)


@pytest.mark.parametrize(
    ("text", "name", "kinds"),
    [
        (queues_in_line((1.5, 2, 1.2, 1.5)), "q3", 3),
        (queues_in_line([1.3 + at / 10 for at in range(14)]), "q13", 4),
        (queues_in_line((1.5, 2, 1.2), "weibull(2, 1 / {})"), "q0", 3),
        (reaction_chain(5, (1, 2, 1)), "x2", 4),
    ],
    ids=["queues", "a sum tree", "timers", "reactions"],
)
def test_long_runs(text, name, kinds):
    """Like steps share their function."""
    network, target = Network(parse_system(text).modules), Op(">=", (Var(name), Const(3)))
    task = Task(make_program(network, target=target), reward=REWARDS.index("time in target"), deadline=2000)
    assert assert_same(task, Scheme(), 1).hits
    written = functions(task)
    assert len(written) <= kinds
    assert sum(len(each.steps) for each in written) == len(network.clocks)


def test_a_quick_clock_after_a_long_time():
    text = """module M on: bool; slow: clock; quick: clock;
      [] !on @ slow -> (on' = true) & (quick' = exponential(1e4));
      [] on @ quick -> (on' = false) & (slow' = exponential(1e-4)) & (quick' = exponential(1e4)); endmodule"""
    program = make_program(Network(parse_system(text).modules), target=Var("on"))
    assert assert_same(Task(program, reward=REWARDS.index("time in target"), deadline=1e6), Scheme(), 1).hits


@pytest.mark.parametrize(
    ("engine", "model"),
    [
        *product(["restart", "fixed-effort", "weight-windows", "importance-sampling"], ["pipeline", "crew"]),
        ("guided-windows", "queues"),
    ],
)
def test_each_engine(engine, model, monkeypatch, compilations):
    if model == "pipeline":
        system = parse_system(PIPELINE, constants={"n": 12, "k": 3})
        prop = system.properties[0]
    elif model == "queues":
        system = parse_system(queues_in_line((2.5, 3)))
        prop = parse_property("P(F<=20 q1 >= 8)", system)
    else:
        system = parse_system(units_with_one_crew(5, 0.05, "lognormal(0, 0.5)"))
        prop = parse_property("S(down >= 4)", system)
    facts, module = SetUp(system, Stream(1), Cancel()).facts(Question(prop)), engine_module(engine)
    simulation = module.build(facts, next(filter(None, module.candidates(facts, Method(engine=engine)))))
    interpreted = simulation.shortened().run(100, Stream(2), Cancel()).sums
    assert interpreted.hits
    assert not compilations
    for name in ("WORK_TO_LOAD", "WORK_A_CLOCK", "WORK_A_LINE"):
        monkeypatch.setattr(cache, name, 0)
    assert simulation.shortened().run(100, Stream(2), Cancel()).sums == interpreted
    assert compilations


def queues_task():
    program = make_program(Network(parse_system(queues_in_line((1.5, 2))).modules), target=Var("q1"))
    return Task(program, reward=REWARDS.index("time in target"), deadline=100)


def batch_of(task):
    return Runs(task, 1.0)(Scheme(), 9, Stream(1), Cancel(), None)


@pytest.fixture
def compilations(monkeypatch):
    from pyfig.codegen import compiling

    made, compiled = [], compiling.compiled
    monkeypatch.setattr(compiling, "compiled", lambda *given: made.append(compiled(*given)) or made[-1])
    return made


def test_code_is_made_once_after_enough_steps(monkeypatch, compilations):
    task = queues_task()
    first = batch_of(task)
    monkeypatch.setattr(cache, "WORK_TO_LOAD", 2.5 * first.work)
    monkeypatch.setattr(cache, "WORK_A_CLOCK", 0)
    monkeypatch.setattr(cache, "WORK_A_LINE", 0)
    counts = [len(compilations) for _ in range(4) if batch_of(task).sums == first.sums]
    assert counts == [0, 0, 1, 1]
    assert batch_of(task).work < first.work  # the interpreter counts its operations
    assert batch_of(pickle.loads(pickle.dumps(task))) == first


def test_without_llvm_steps_are_interpreted(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyfig.codegen.compiling", None)
    assert batch_of(replace(queues_task(), compiles_at_once=True)) == batch_of(queues_task())


def test_compiling_that_was_cancelled_is_taken_up_again(compilations):
    task, cancel = replace(queues_task(), compiles_at_once=True), Cancel()
    cancel.set()
    with task.batch_simulator(Stream(1), cancel, None):
        assert not compilations
    assert batch_of(task).sums == batch_of(queues_task()).sums
    assert len(compilations) == 1
