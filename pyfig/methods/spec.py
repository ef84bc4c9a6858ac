"""A way to estimate one question, as plain data: what set-up chooses among and a checkpoint stores."""

from collections.abc import Mapping
from dataclasses import field

from pyfig.analysis.cycles import Cycles
from pyfig.analysis.exploration import Limit
from pyfig.analysis.question import Question
from pyfig.datatypes import dataclass
from pyfig.methods.importance.function import NO_IMPORTANCE, Importance
from pyfig.methods.method import Choice
from pyfig.methods.scheme import Scheme
from pyfig.network.change import ChangeOfMeasure
from pyfig.system.expressions import Expr


@dataclass(frozen=True)
class Spec:
    engine: str
    question: Question
    limit: Limit | None  # within which the state space was found, if it was
    choice: Choice
    scheme: Scheme
    importance: Importance = NO_IMPORTANCE
    change: ChangeOfMeasure | None = None
    numbers: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # an engine's own tables
    inputs: tuple[Expr, ...] = ()  # what those tables are functions of
    cycles: Cycles | None = None
    seasoned: Mapping[int, float] = field(default_factory=dict)  # see pyfig.analysis.recovery
    shortening: float = 1.0  # how many times shorter a pilot run's replications may be
    min_replications: int = 0  # before the interval is trusted
    rarest_unbiased: float = 1.0  # the probability of a branch that a change of measure leaves alone
    work: float = 1.0  # nominal nanoseconds for one replication

    @property
    def label(self) -> str:
        """Tells a question's candidates apart, and names the random stream of each one's pilot run."""
        method = self.choice.method
        settings = method.strategy, method.factor, self.scheme.prolong, self.scheme.roulette
        return f"{self.engine} {self.importance.description} {settings} {self.choice.notes}"
