"""How long a path must run to forget its start.

The warm-up covers the autocorrelation of a pilot path, the clocks and branches that are too rare for that
path to show, and the time that the model takes to leave its first states for good.
"""

from collections.abc import Mapping

import numpy as np

from pyfig.analysis.kinds import Kinds
from pyfig.analysis.problem import Problem
from pyfig.analysis.proofs import steps_to_settle
from pyfig.analysis.recovery import find_settling
from pyfig.analysis.walking import take_walk
from pyfig.arrays import Floats
from pyfig.datatypes import dataclass
from pyfig.statistics.warnings import far_off

WALKS = (8192, 65536, 1048576)
CORRELATIONS_A_WALK = 50  # that a walk must span for its correlation time to be believed
CORRELATIONS_A_WARM_UP = 12
SETTLINGS_A_WARM_UP = 20  # one path shows only one of the times that settling may take
MIN_WARM_STEPS = 100
CHEAP_WARM_STEPS = 500  # cost less than finding out whether fewer would do
MAX_WARM_STEPS = 200_000  # forty replications with more would take over ten seconds
MAX_SERIES = 64
NO_WARM_UP = "a window, S[t0:t1], is followed from the start and has no such doubt"


@dataclass(frozen=True)
class Mixing:
    warm_steps: int  # timed ones
    shortening: float  # how many times shorter the replications of a pilot run may be
    time_a_step: float
    seasoned: Mapping[int, float]
    has_unseen_events: bool
    target_share: float  # of the pilot path's steps
    warnings: tuple[str, ...]

    @property
    def warm_up(self) -> float:
        return self.warm_steps * self.time_a_step


def measure_mixing(problem: Problem, kinds: Kinds) -> Mixing:
    reasons = []
    for length in WALKS:
        walk = take_walk(problem.plain, length, problem.stream.branch("mixing"), problem.cancel)
        correlation = walk.stride * _correlation_time(walk.snapshots.astype(np.float64))
        if CORRELATIONS_A_WALK * correlation <= len(walk.visits):
            break
    else:
        reasons.append(f"a pilot path of {len(walk.visits):,} steps was still correlated with its start")
    stays = walk.visits["stay"]
    time_a_step = float(stays[stays >= 0].mean()) if (stays > 0).any() else 1.0
    seen = max(CORRELATIONS_A_WARM_UP * correlation, MIN_WARM_STEPS)
    settling = find_settling(problem, kinds, max(seen, CHEAP_WARM_STEPS) * time_a_step, time_a_step)
    need = settling.need.time / time_a_step
    if need > max(MAX_WARM_STEPS, seen):
        reasons.append(f"{settling.need.reason} for a path to settle, and what it does seems to last")
    steps = max(seen, min(need, MAX_WARM_STEPS))
    leaving = steps_to_settle(problem, walk)
    if leaving is None:
        reasons.append("it supposes that timing keeps the model in states that it could leave for good")
    return Mixing(
        max(int(steps), SETTLINGS_A_WARM_UP * (leaving or 0)),
        max(steps / max(seen, CHEAP_WARM_STEPS), 1.0),
        time_a_step,
        settling.seasoned,
        settling.has_unseen_events,
        float((walk.visits["target"] != 0).mean()),
        tuple(far_off(f"{reason}; {NO_WARM_UP}") for reason in reasons),
    )


def _correlation_time(series: Floats) -> float:
    """The longest among the columns, in rows, summing each autocorrelation until it first fades."""
    series = series - series.mean(axis=0) if len(series) else series
    series = series[:, series.any(axis=0)]
    if not series.size:
        return 1.0
    widest = np.argsort(-series.std(axis=0), kind="stable")[:MAX_SERIES]
    spectrum = np.fft.rfft(series[:, widest], 2 * len(series), axis=0)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[: len(series)]
    correlation = covariance / covariance[0]
    lasting = np.cumprod(correlation > 0.05, axis=0)
    return float(np.round((2 * (correlation * lasting).sum(axis=0) - 1).max(), 3))
