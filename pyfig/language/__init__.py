"""Reading and writing models: text or JANI, then a syntax tree, then a typed `System`.

The readers and writers are imported on first use, so that code which needs only the model's types, as a
worker does, starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyfig.language.iosa_writer import fig_gaps, write_iosa
    from pyfig.language.jani.writer import write_jani
    from pyfig.language.loading import load_system, parse_expression, parse_law, parse_property, parse_system
    from pyfig.language.printing import expression_text
    from pyfig.language.source import read_text

__all__ = [
    "expression_text",
    "fig_gaps",
    "load_system",
    "parse_expression",
    "parse_law",
    "parse_property",
    "parse_system",
    "read_text",
    "write_iosa",
    "write_jani",
]

_HOMES = {
    "expression_text": "printing",
    "fig_gaps": "iosa_writer",
    "read_text": "source",
    "write_iosa": "iosa_writer",
    "write_jani": "jani.writer",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'loading')}"), name)
