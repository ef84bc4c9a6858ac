"""When a run ends."""

from dataclasses import dataclass

from pyfig import values
from pyfig.statistics.summary import Summary

DEFAULT_CONFIDENCE = 0.95
DEFAULT_REL_ERROR = 0.1


@dataclass(frozen=True)
class Stop:
    """The first limit to be reached ends the run."""

    confidence: float = DEFAULT_CONFIDENCE
    rel_error: float | None = None
    seconds: float | None = None
    samples: int | None = None

    def is_precise(self, summary: Summary) -> bool:
        error = summary.rel_error if summary.sampling_error is None else summary.sampling_error
        return self.rel_error is not None and summary.trusted and error <= self.rel_error


def build_stop(conf: object, rel_error: object, time: object, samples: object) -> Stop:
    if rel_error is None and time is None and samples is None:
        rel_error = DEFAULT_REL_ERROR
    return Stop(
        DEFAULT_CONFIDENCE if conf is None else values.share("conf", conf, "0.95", below=1),
        None if rel_error is None else values.share("rel-error", rel_error, "0.05"),
        None if time is None else values.duration("time", time),
        None if samples is None else values.whole("samples", samples, 1),
    )
