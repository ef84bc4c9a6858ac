"""When `auto` gives the solution that set-up found, in place of an estimate from samples.

Work is counted and never timed, so the choice is the same on any machine and with any number of threads.
"""

import math
from dataclasses import replace
from statistics import NormalDist

from pyfig.datatypes import dataclass
from pyfig.methods.method import Method
from pyfig.planning.plan import TOO_SLOW, Plan, Solved, alone
from pyfig.running.job import Job
from pyfig.running.stop import Stop
from pyfig.statistics.summary import Summary
from pyfig.statistics.warnings import FAR_OFF, IMPRECISE

MAX_FORECAST_WORK = 1e9  # about a second: nobody gains by waiting longer for a number that is known
MAX_WORK = 4 * MAX_FORECAST_WORK  # a pilot run's variance is often wrong by a factor of two or three


@dataclass(frozen=True)
class Fallback:
    """Each reason is the start of a note for the report."""

    plan: Plan
    solution: Solved
    stop: Stop

    def reason_before(self) -> str | None:
        if self.stop.rel_error is None:
            return None
        widths = -NormalDist().inv_cdf((1 - self.stop.confidence) / 2) / self.stop.rel_error
        samples = max(1.0, self.plan.pilot_variance * widths * widths)
        return TOO_SLOW if samples * self.plan.work > MAX_FORECAST_WORK else None

    def max_samples(self) -> float:
        """A run that has only a time limit was asked to sample for that long."""
        return math.inf if self.stop.rel_error is None else MAX_WORK / max(self.plan.work, 1.0)

    def reason_after(self, stopped: str, summary: Summary) -> str | None:
        if stopped in ("interrupted", "cluster"):
            return None
        if summary.contradicted:
            return "the samples disagreed with the model's solution"
        if stopped == "work":
            return TOO_SLOW
        if not (summary.hits and summary.trusted):
            return "sampling gave no sound estimate in the time allowed"
        return None

    def solved(self, reason: str) -> Solved:
        """With the plan's warnings about the model, but not those about its samples."""
        sampling, solved = self.plan.choice, alone(self.solution, reason)
        kept = (text for text in sampling.warnings if not text.startswith((FAR_OFF, IMPRECISE)))
        choice = replace(solved.choice, warnings=(*solved.choice.warnings, *kept), phases=sampling.phases)
        return replace(solved, choice=choice)


def fallback_for(job: Job, plan: Plan) -> Fallback | None:
    """None if there is no solution, or if the user named a method or a number of samples."""
    names_a_method = replace(job.method, resampling=True, governor_file=Method.governor_file) != Method()
    if plan.solution is None or names_a_method or job.stop.samples is not None:
        return None
    return Fallback(plan, plan.solution, job.stop)
