"""What set-up hands over: a plan to run in batches, or an answer that needs no runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from pyfig.cancel import Cancel
from pyfig.planning.method import Method
from pyfig.statistics.summary import Summary
from pyfig.statistics.sums import Sums


@dataclass(frozen=True)
class Choice:
    """What was chosen, for the report."""

    method: Method  # with the open fields filled in: the same seed and these options repeat the choice
    importance: str | None = None  # a short description, where the engine has one
    thresholds: tuple[float, ...] = ()
    efforts: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()  # further choices in words, such as the warm-up
    warnings: tuple[str, ...] = ()
    phases: Mapping[str, float] = field(default_factory=dict, compare=False)  # seconds of set-up


class Plan(Protocol):
    """Immutable and picklable. It depends on the model, property, method and seed, never on the stop."""

    @property
    def choice(self) -> Choice: ...

    def batch_size(self, index: int) -> int:
        """Replications in batch `index`. Batches grow to some tens of milliseconds."""

    def batch(self, seed: int, index: int, size: int, cancel: Cancel) -> Sums:
        """A pure function that releases the GIL. Once cancelled, it returns the replications it finished."""

    def summarise(self, sums: Sums, confidence: float) -> Summary: ...


@dataclass(frozen=True)
class Solved:
    """From the exact engine, or a proof such as that the goal is unreachable."""

    value: float
    choice: Choice
