import math

import numpy as np
import pytest
from scipy import stats

from pyfig.statistics import intervals
from pyfig.statistics.sums import Sums


@pytest.mark.parametrize("scale", [1.0, 1e-200, 1e200])
def test_pooled_moments_are_those_of_the_whole_sample(scale):
    rng = np.random.default_rng(1)
    values, spans = rng.lognormal(0, 2, 1000) * (rng.random(1000) < 0.3), rng.exponential(2, 1000)
    values[:10] = 0
    pooled = Sums()
    for first, end in [(0, 10), (10, 11), (11, 11), (11, 400), (400, 1000)]:
        pooled += Sums.of(scale * values[first:end], spans[first:end])
    centred = (values - values.mean()) / values.max()
    assert (pooled.count, pooled.hits) == (1000, np.count_nonzero(values))
    assert pooled.mean * pooled.scale == pytest.approx(scale * values.mean(), rel=1e-12, abs=0)
    assert pooled.squares == pytest.approx(np.sum(centred**2))
    assert pooled.cubes == pytest.approx(np.sum(centred**3))
    assert pooled.products == pytest.approx(np.sum(centred * (spans - spans.mean())))
    assert pooled.span_squares == pytest.approx(1000 * spans.var())
    unscaled = intervals.of_ratio(Sums.of(values, spans), 0.95)
    assert intervals.of_ratio(pooled, 0.95).rel_error == pytest.approx(unscaled.rel_error)


@pytest.mark.parametrize(("hits", "count"), [(0, 50), (1, 50), (17, 1000), (50, 50), (3, 10**9)])
def test_the_binomial_interval_is_clopper_pearson(hits, count):
    found = intervals.binomial(hits, count, 0.9)
    low = stats.beta.ppf(0.05, hits, count - hits + 1) if hits else 0
    high = stats.beta.ppf(0.95, hits + 1, count - hits) if hits < count else 1
    assert (found.low, found.high) == pytest.approx((low, high), rel=1e-6, abs=0)


@pytest.mark.parametrize("freedom", [1, 3, 7, 12, 40, 5000])
@pytest.mark.parametrize("chance", [0.9, 0.975, 0.9995])
def test_student_quantiles(chance, freedom):
    assert intervals.student_quantile(chance, freedom) == pytest.approx(
        stats.t.ppf(chance, freedom), rel=2e-3
    )


def test_equal_values_do_not_give_an_interval_of_no_width():
    found = intervals.of_ratio(Sums.of(np.full(100, 0.25)), 0.95)
    assert found.low < 0.245 < 0.255 < found.high


SHAPES = {
    "light": (lambda rng, size: rng.gamma(4, 0.25, size), 1.0),
    "mostly zero": (lambda rng, size: rng.exponential(50, size) * (rng.random(size) < 0.02), 1.0),
    "heavy": (lambda rng, size: rng.lognormal(0, 1.5, size), math.exp(1.125)),
    "signed": (lambda rng, size: rng.exponential(1, size) - 2, -1.0),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_stopping_on_the_interval_keeps_its_coverage(shape):
    draw, mean = SHAPES[shape]
    rng, held = np.random.default_rng(2), 0
    for _ in range(1000):
        sums = Sums.of(draw(rng, 20))
        while not (intervals.is_trusted(sums) and intervals.of_ratio(sums, 0.95).rel_error <= 0.3):
            sums += Sums.of(draw(rng, sums.count // 4))
        found = intervals.of_ratio(sums, 0.95)
        held += found.low <= mean <= found.high
    assert 930 <= held <= 990


def test_a_ratio_carries_the_error_of_both_parts():
    rng, held = np.random.default_rng(3), 0
    for _ in range(1000):
        found = intervals.of_ratio(Sums.of(rng.gamma(100, 0.01, 200), rng.exponential(2, 200)), 0.95)
        held += found.low <= 0.5 <= found.high
    assert 930 <= held <= 980
