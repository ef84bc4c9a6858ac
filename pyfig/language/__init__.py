"""Reading and writing models: text or JANI, then a syntax tree, then a typed `System`."""

from pyfig.language.loading import load_system, parse_expression, parse_law, parse_property, parse_system
from pyfig.language.printing import expression_text, law_text
from pyfig.language.source import read_text

__all__ = [
    "expression_text",
    "law_text",
    "load_system",
    "parse_expression",
    "parse_law",
    "parse_property",
    "parse_system",
    "read_text",
]
