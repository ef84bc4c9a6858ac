"""A short tour of every part that leans on a library. CI also runs it on the oldest versions allowed."""

import math

import networkx
import pytest

import pyfig
from pyfig.running.progress import Status, display
from pyfig.running.stop import Stop

OVERFLOW = 1 / (2**12 - 1)


@pytest.mark.parametrize(
    "options",
    [
        {"engine": "nosplit"},
        {"engine": "restart", "importance": "compositional"},
        {"engine": "fixed-effort", "importance": "probability"},
        {"engine": "weight-windows"},
        {"engine": "guided-windows"},
        {"strategy": "cross-entropy"},
        {"engine": "exact"},
    ],
    ids=lambda options: "-".join(options.values()),
)
def test_a_queue(options):
    low, high = (
        pyfig.load("mm1.iosa", {"c": 12}).estimate(1, conf=0.999, rel_error=0.3, seed=1, **options).interval
    )
    assert low * (1 - 1e-6) <= OVERFLOW <= high * (1 + 1e-6)


@pytest.mark.parametrize("name", ["storage_weibull.iosa", "cooling.dft", "gene_switch.prism"])
def test_each_format_is_read_checked_and_estimated(name):
    model = pyfig.load(name, properties="gene_switch.props" if name.endswith(".prism") else None)
    assert not model.check().errors
    assert model.trace(steps=5, seed=1).records()
    assert (
        0
        < model.estimate("P(F<=100 failed)" if name.endswith(".dft") else 1, rel_error=0.5, seed=1).estimate
        < math.inf
    )


def test_parts_with_other_laws_are_solved():
    tree = 'toplevel "T"; "T" and "A" "B"; "A" rate=10 shape=2; "B" rate=10 shape=2;'
    solved = pyfig.loads(tree).estimate(mission=1, engine="exact")
    assert solved.estimate == pytest.approx(math.expm1(-(0.1**2)) ** 2)


def test_steps_become_machine_code(monkeypatch):
    pytest.importorskip("llvmlite")
    from pyfig.codegen import cache, compiling

    made, compiled = [], compiling.compiled
    monkeypatch.setattr(compiling, "compiled", lambda *given: made.append(compiled(*given)) or made[-1])
    model = pyfig.load("oil_pipeline.iosa", {"n": 6, "k": 2})
    interpreted = model.estimate(engine="nosplit", samples=20_000, seed=1, jobs=1)
    assert not made
    for name in ("WORK_TO_LOAD", "WORK_A_CLOCK", "WORK_A_LINE"):
        monkeypatch.setattr(cache, name, 0)
    assert model.estimate(engine="nosplit", samples=20_000, seed=1, jobs=1).interval == interpreted.interval
    assert made


def test_a_graph_becomes_a_model():
    model = pyfig.loads(pyfig.network_model(networkx.cycle_graph(4), 0, 2, 0.01))
    assert model.estimate(engine="exact").estimate == pytest.approx((1 - 0.99**2) ** 2)


def test_pictures_the_display_and_a_cluster(tmp_path):
    with display(Status("title", Stop())):
        table = pyfig.compare(
            "mm1.iosa", constants={"c": [4, 6]}, engine="restart", cluster="local", jobs=1, seed=1
        )
    assert [cell.status() for cell in table.cells] == ["ok", "ok"]
    table.plot(tmp_path / "table.png")
    table.cells[0].result.plot(tmp_path / "run.svg")
