import math
from importlib.resources import files

import numpy as np
import pytest
from answers import assert_estimates, queue_answers, queue_model
from scipy import linalg, stats

import pyfig

SAMPLING = {"engine": "importance-sampling"}


def mars(scale):
    """The model, and its unreliability to first order: one uncovered failure in either slot."""
    hazard = 2 * sum((10 * scale / life) ** 2 for life in (4231, 16926, 33851))
    return pyfig.load("mars.iosa", constants={"scale": scale}), hazard * 0.0004 * scale


def storage_answer(mission=8760, rate=0.03 / 8760):
    moves = np.zeros((4, 4))
    for dead in range(3):
        moves[dead, dead + 1] = (24 - dead) * rate
        moves[dead, dead - 1] += dead
    np.fill_diagonal(moves, -moves.sum(axis=1))
    return 2 * linalg.expm(mission * moves)[0, 3]


@pytest.mark.parametrize("seed", range(4, 8))
def test_a_way_to_fail_that_cannot_matter_takes_no_costly_engine(seed):
    model, answer = mars(0.1)
    result = model.estimate(engine="importance-sampling", rel_error=0.02, seed=seed, jobs=1)
    assert result.estimate == pytest.approx(answer, rel=0.04)
    assert not [note for note in result.notes if "weight-windows" in note]


def test_the_bundled_governor_reproduces_mars_at_a_cost_that_does_not_grow():
    governor = files("pyfig.models").joinpath("mars.gov").read_text()
    costs = [assert_estimates(*mars(scale), governor=governor).steps for scale in (10, 1, 0.1, 0.01)]
    assert max(costs) < 2 * min(costs)


@pytest.mark.parametrize(
    "strategy", ["auto", "forcing", "simple-biasing", "balanced-biasing", "cross-entropy", "guided"]
)
def test_each_strategy_on_mars(strategy):
    assert_estimates(*mars(0.1), strategy=strategy, **SAMPLING)


def test_storage_has_both_its_stripes_biased():
    assert_estimates(pyfig.load("storage.iosa"), storage_answer(), **SAMPLING)


def test_the_queue_down_to_two_to_the_minus_100():
    assert_estimates(pyfig.load("mm1.iosa"), 2.0**-100, "S(q >= 100)", **SAMPLING)


def test_cross_entropy_on_cycles_does_as_well_as_swapping_the_rates():
    def run(**options):
        return pyfig.load("mm1.iosa").estimate("S(q >= 30)", samples=40_000, seed=1, **options)

    fitted = run(strategy="cross-entropy")
    swapped = run(governor="state only\nclock gap: exponential(mu)\nclock serve_q: exponential(lambda)")
    assert fitted.estimate == pytest.approx(2.0**-30, rel=0.045)
    assert fitted.effective_samples > 0.7 * swapped.effective_samples


def test_acceleration_uses_the_exact_ratio():
    answer = queue_answers(stats.uniform(0.2, 0.4), 6)[0]
    assert_estimates(queue_model("uniform(0.2, 0.6)", 6), answer, factor=3, failures="gap")


@pytest.mark.parametrize(
    ("service", "law", "change"),
    [
        ("weibull(2, 0.5)", stats.weibull_min(2, scale=0.5), "exponential(1.5)"),
        ("uniform(0.2, 0.7)", stats.uniform(0.2, 0.5), "uniform(0, 0.7)"),
        ("gamma(0.5, 0.8)", stats.gamma(0.5, scale=0.8), "faster(0.6)"),
        ("lognormal(-1, 0.6)", stats.lognorm(0.6, scale=math.exp(-1)), "faster(1 / q)"),
        ("erlang(2, 5)", stats.gamma(2, scale=0.2), "hyperexponential2(0.5, 1, 4)"),
    ],
)
def test_a_governor_that_moves_redraws_clocks_given_their_real_age(service, law, change):
    governor = (
        pyfig.Governor()
        .state("short", clocks={"gap": "faster(1.5)"}, moves={"long": "q >= 2"})
        .state("long", clocks={"gap": "exponential(1 + q / 4)", "serve": change}, moves={"short": "q < 2"})
    )
    assert_estimates(queue_model(service, 5), queue_answers(law, 5)[0], governor=governor)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("clock life: uniform(0, 10)", "governor:2.*impossible"),
        ("clock life: dirac(1)", "governor:2.*impossible"),
        ("clock work: uniform(0, 100)", "governor:2.*impossible"),
        ("clock life: faster(0)", "governor:2.*positive"),
        ("branch life: 1, 0", "governor:2.*impossible"),
        ("branch life: 0.5, 0.6", "governor:2.*sum to 1.1"),
        ("branch life: 1", "governor:2.*2 branches"),
        ("clock lifes: faster(2)", "governor:2.*no clock matches"),
        ("goto nowhere when true", "governor:2.*no state nowhere"),
        ("speed up", "governor:2.*expected"),
        ("clock life: faster(1 - spare)", "impossible.*spare=1"),
    ],
)
def test_a_governor_that_would_bias_the_result_or_makes_no_sense_is_refused(line, words):
    with pytest.raises(pyfig.PyfigError, match=words):
        mars(1)[0].estimate(governor=f"state only\n{line}", samples=100, seed=1)


def assert_warns_loudly(result, answer):
    assert not answer / 2 < result.estimate < 2 * answer  # so there is something to warn of
    assert any(warning.startswith("the result may be far off") for warning in result.warnings)


@pytest.mark.parametrize("factor", [1e5, 1e7])
def test_an_acceleration_that_is_far_too_high_is_not_believed(factor):
    result = pyfig.load("storage.iosa").estimate(factor=factor, samples=20_000, seed=1)
    assert_warns_loudly(result, storage_answer())
    assert result.effective_samples < 0.1 * result.samples
    assert result.largest_share > 1 / result.samples


def test_mars_with_unbalanced_branches_is_not_believed():
    model, answer = mars(0.01)
    result = model.estimate(strategy="balanced-biasing", balance_branches=False, samples=20_000, seed=1)
    assert_warns_loudly(result, answer)


def test_a_clock_can_be_left_unbiased():
    model, answer = mars(10)
    result = model.estimate(strategy="forcing", unbiased="life", samples=8_000_000, seed=1)
    # Only the branch is biased, from a chance of 0.004 to one half.
    assert result.hits / result.samples == pytest.approx(answer / 0.004 / 2, rel=0.045)
