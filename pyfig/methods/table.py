"""Every engine, importance function and strategy, by the name that the options give it.

A new one is a file and a line here. Modules are loaded on first use, so that a run pays only for its own.

An engine's module offers:

    candidates(facts, method) -> Iterator[Spec]      the most promising first; a None between them lets
                                                     set-up stop in the middle of long learning
    build(facts, spec) -> Simulation
    variants(facts, method, spec) -> Iterator[Spec]  optional: what else to try if `spec` leads

An importance function takes `(facts, method)` and yields `Importance`s. A strategy takes a `Strategist` and
yields `Proposal`s.
"""

from importlib import import_module
from types import MappingProxyType
from typing import Any

from pyfig.datatypes import dataclass


@dataclass(frozen=True)
class Engine:
    module: str
    options: tuple[str, ...] = ()  # that it reads, of those that only some engines do
    is_automatic: bool = False  # `auto` tries these, in the table's order
    learning_work: float = 0.0  # that it usually needs before its first candidate


LEVELS = ("importance", "effort", "thresholds")
SAMPLING_OPTIONS = ("strategy", "governor", "factor", "failures", "repairs", "unbiased", "balance_branches")

ENGINES = MappingProxyType(
    {
        "nosplit": Engine("monte_carlo"),
        "weight-windows": Engine("windows.engine", is_automatic=True),
        "restart": Engine("splitting.restart", (*LEVELS, "prolong"), is_automatic=True),
        "guided-windows": Engine("guided.engine", is_automatic=True, learning_work=2e9),
        "fixed-effort": Engine(
            "splitting.fixed_effort", (*LEVELS, "assignment", "roulette"), is_automatic=True
        ),
        "fixed-success": Engine("splitting.fixed_success", (*LEVELS, "roulette")),
        "fixed-splitting": Engine("splitting.fixed_splitting", LEVELS),
        "adaptive": Engine("splitting.adaptive", ("importance", "effort")),
        "importance-sampling": Engine("sampling.engine", SAMPLING_OPTIONS, is_automatic=True),
    }
)
IMPORTANCES = MappingProxyType(
    {
        "auto": "importance.automatic:candidates",
        "monolithic": "importance.monolithic:candidates",
        "compositional": "importance.compositional:candidates",
        "probability": "importance.probability:candidates",
        "learned": "importance.learned:candidates",
        "clock-aware": "importance.clock_aware:candidates",
    }
)
STRATEGIES = MappingProxyType(
    {
        "auto": "sampling.automatic:proposals",
        "acceleration": "sampling.biasing:acceleration",
        "branch-biasing": "sampling.biasing:branch_biasing",
        "forcing": "sampling.biasing:forcing",
        "simple-biasing": "sampling.biasing:simple_biasing",
        "balanced-biasing": "sampling.biasing:balanced_biasing",
        "cross-entropy": "sampling.cross_entropy:proposals",
        "guided": "sampling.guided:proposals",
    }
)
OPTIONAL = tuple(dict.fromkeys(name for engine in ENGINES.values() for name in engine.options))
ENGINE_NAMES = ("auto", *ENGINES, "exact")


def load(entry: str) -> Any:
    """A module of this package, or after a colon one of its functions."""
    module, _, name = entry.partition(":")
    found = import_module(f"pyfig.methods.{module}")
    return getattr(found, name) if name else found


def engine_module(name: str) -> Any:
    return load(ENGINES[name].module)


def engines_with(option: str) -> tuple[str, ...]:
    return tuple(name for name, engine in ENGINES.items() if option in engine.options)
