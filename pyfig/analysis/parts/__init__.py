"""Independent parts: found, solved or simulated alone, and combined through the goal."""

from collections.abc import Sequence

from pyfig.analysis.parts.decomposition import Decomposition, Part
from pyfig.cancel import Cancel
from pyfig.system.model import Module, Property

__all__ = ["Decomposition", "Part", "decompose"]


def decompose(
    modules: Sequence[Module], prop: Property, cancel: Cancel, *, exact_only: bool = False
) -> Decomposition | None:
    """The solvers of parts are loaded only here, since a small chain has no use for them."""
    from pyfig.analysis.parts import decomposing

    return decomposing.decompose(modules, prop, cancel, exact_only=exact_only)
