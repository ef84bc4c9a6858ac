"""Paths of the core that are only quicker: with and without each, a seed must give the very same sums."""

from dataclasses import replace

import pytest
from core.paths import BYSTANDERS, SCHEMES, outcome
from core.random_models import random_model
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from pyfig.analysis.facts import SetUp
from pyfig.analysis.question import Question
from pyfig.cancel import Cancel
from pyfig.formats import parse_property, parse_system
from pyfig.methods.method import Method
from pyfig.methods.table import engine_module
from pyfig.network.codes import REWARDS
from pyfig.network.network import Network
from pyfig.network.program import make_program
from pyfig.network.task import Stream, Task, Thinning
from pyfig.system.expressions import Op, Var


@settings(max_examples=40, derandomize=True, database=None, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from(["markov", "dirac", "any"]), st.sampled_from(SCHEMES))
def test_copying_only_what_has_changed(seed, laws, scheme):
    network = Network(parse_system(random_model(seed, laws, zero_rates=seed % 2) + BYSTANDERS).modules)
    off = Op("+", tuple(Var(slot.name) for slot in network.labels.slots if slot.name.startswith("off")))
    program = make_program(network, target=Op("+", (Var("x0"), Var("level"), off)), importance=Var("level"))
    ageing = tuple(at for at, name in enumerate(network.labels.clocks) if name.startswith("wear"))
    task = Task(
        program,
        reward=REWARDS.index("time in target"),
        deadline=6,
        thinning=Thinning(ageing, 4.0) if seed % 3 else None,
        steps_before_memory=0,
    )
    assert task.simulator(Stream(0), Cancel()).state_size > 6000
    whole = outcome(replace(task, tracks_changes=False), scheme, seed)
    assume(not isinstance(whole, str))
    assert outcome(task, scheme, seed) == whole


@pytest.mark.parametrize("engine", ["weight-windows", "importance-sampling"])
@pytest.mark.parametrize("form", ["S({})", "P(F<=40 {})"])
def test_copying_only_what_has_changed_under_weights(engine, form):
    system = parse_system(BYSTANDERS)
    prop = parse_property(form.format("sum(i in 1..50: off[i]) >= 4"), system)
    facts = SetUp(system, Stream(1), Cancel()).facts(Question(prop))
    module = engine_module(engine)
    simulation = module.build(facts, next(filter(None, module.candidates(facts, Method(engine=engine)))))
    runs = simulation.replicate
    whole = replace(simulation, replicate=replace(runs, task=replace(runs.task, tracks_changes=False)))
    first, second = (each.shortened().run(20, Stream(2), Cancel()).sums for each in (simulation, whole))
    assert first.hits
    assert first == second
