"""Each law's draws, hazard, density and inverse against scipy, far into the tail."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy import integrate, special, stats

from pyfig._ext.laws import bound_hazard_rate, describe, invert, sample, sample_length_biased
from pyfig.network.codes import LAWS

DRAWS = 30_000


class Hyperexponential:
    def __init__(self, p, first, second):
        self.shares, self.rates = np.array([p, 1 - p]), np.array([first, second])

    def mean(self):
        return (self.shares / self.rates).sum()

    def logsf(self, x):
        gone = -np.expm1(-np.multiply.outer(x, self.rates)) @ self.shares
        far = special.logsumexp(-np.multiply.outer(x, self.rates), axis=-1, b=self.shares)
        return np.where(gone < 0.5, np.log1p(-np.minimum(gone, 0.5)), far)

    def logpdf(self, x):
        return special.logsumexp(-x * self.rates, b=self.shares * self.rates)


CASES = {
    ("exponential", 2.5): stats.expon(scale=0.4),
    ("uniform", 0.5, 3): stats.uniform(0.5, 2.5),
    ("erlang", 1, 4): stats.gamma(1, scale=0.25),
    ("erlang", 3, 2): stats.gamma(3, scale=0.5),
    ("erlang", 400, 8): stats.gamma(400, scale=0.125),
    ("gamma", 0.2, 3): stats.gamma(0.2, scale=3),
    ("gamma", 7.5, 1e-3): stats.gamma(7.5, scale=1e-3),
    ("weibull", 0.4, 2): stats.weibull_min(0.4, scale=2),
    ("weibull", 2, 1e4): stats.weibull_min(2, scale=1e4),
    ("weibull", 6, 0.5): stats.weibull_min(6, scale=0.5),
    ("rayleigh", 3): stats.rayleigh(scale=3),
    ("lognormal", 1.21, 0.8): stats.lognorm(0.8, scale=math.exp(1.21)),
    ("lognormal", -3, 2.5): stats.lognorm(2.5, scale=math.exp(-3)),
    ("hyperexponential2", 0.9, 5, 0.1): Hyperexponential(0.9, 5, 0.1),
    ("hyperexponential2", 1e-4, 0.01, 1): Hyperexponential(1e-4, 0.01, 1),
    ("hyperexponential2", 1, 2, 0.1): Hyperexponential(1, 2, 0.1),
    ("normal", 10, 1): stats.norm(10, 1),
}
each_law = pytest.mark.parametrize(("law", "truth"), CASES.items(), ids=[str(law) for law in CASES])


def coded(law):
    return LAWS.index(law[0]), *(*law[1:], 0, 0)[:3]


def hazards(law):
    """A survival of e^-600 is near the least double. A uniform law's ages run out of digits far sooner."""
    return (1e-6, 0.01, 0.7, 3, 12) + (() if law[0] == "uniform" else (100, 600))


@each_law
def test_mean_hazard_density_and_inverse(law, truth):
    for level in hazards(law):
        age = invert(*coded(law), level)
        assert -truth.logsf(age) == pytest.approx(level, rel=1e-8)
        expected = truth.mean(), level, truth.logpdf(age)
        assert describe(*coded(law), age) == pytest.approx(expected, rel=1e-8, abs=1e-13)


@each_law
def test_hazard_rates_and_their_bounds(law, truth):
    ages = [invert(*coded(law), level) for level in np.geomspace(1e-5, 12, 40)]
    rates = np.array([math.exp(truth.logpdf(age) - truth.logsf(age)) for age in ages])
    for first, last in combinations(range(len(ages)), 2):
        rate, bound = bound_hazard_rate(*coded(law), ages[first], ages[last])
        assert rate == pytest.approx(rates[first], rel=1e-7)
        assert rates[first : last + 1].max() * (1 - 1e-7) <= bound < math.inf


@each_law
def test_draws_given_an_age(law, truth):
    """The hazard that a lifetime adds to that of its age is a standard exponential."""
    for seed, level in enumerate((0, *hazards(law)[2:])):
        age = invert(*coded(law), level) if level else 0.0
        added = -truth.logsf(np.array(sample(*coded(law), age, seed, DRAWS))) - level
        assert stats.kstest(added, "expon").pvalue > 1e-5
        assert abs(added.mean() - 1) < 4.5 / math.sqrt(DRAWS)


@pytest.mark.parametrize("law", [("exponential", 2.5), ("normal", 10, 1)])
def test_the_far_layers_of_the_ziggurats(law):
    draws = np.array(sample(*coded(law), 0, 1, 2_000_000))
    edges = CASES[law].isf([1, 1 - 1e-4, 0.99, 0.9, 0.5, 0.1, 0.01, 1e-3, 2e-4, 5e-5, 1e-5, 0])
    expected = len(draws) * np.diff(CASES[law].cdf(edges))
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 1e-5


def test_a_normal_draw_below_the_least_becomes_the_least():
    law = coded(("normal", 0.5, 1))
    draws = np.array(sample(*law, 0, 1, DRAWS))
    assert draws.min() == 1e-6
    assert stats.binomtest(int((draws == 1e-6).sum()), DRAWS, stats.norm.cdf(-0.5)).pvalue > 1e-5
    assert describe(*law, 1)[0] == pytest.approx(stats.norm(0.5).expect(lb=0), rel=1e-5)
    assert min(sample(*law, 0.1, 1, 1000)) > 0.1


def test_laws_with_one_value():
    assert set(sample(*coded(("dirac", 5.5)), 2, 1, 10)) == {5.5}
    assert set(sample(*coded(("uniform", 2, 2)), 1, 1, 10)) == {2}


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        *CASES.items(),
        *((("normal", mean, 2), stats.norm(mean, 2)) for mean in (1, -1.5, -6)),
    ],
)
def test_a_long_run_age_has_the_density_of_survival(law, truth):
    """A uniform share of a length-biased lifetime is such an age."""
    lifetimes = np.array(sample_length_biased(*coded(law), 1, DRAWS))
    ages = lifetimes * np.random.default_rng(1).random(DRAWS)
    grid = np.geomspace(1e-12, 5, 200_000) * lifetimes.max()
    integral = integrate.cumulative_trapezoid(np.exp(truth.logsf(grid)), grid, initial=0)
    assert stats.kstest(ages, lambda x: np.interp(x, grid, integral / integral[-1])).pvalue > 1e-4
