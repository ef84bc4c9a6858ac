"""`pyfig compare`: a grid of engines and constants."""

from argparse import Namespace
from collections.abc import Sequence

from pyfig.cli.inputs import constants_of, locate_model, method_keywords, require_outputs, require_picture
from pyfig.cli.output import BAD_INPUT, INTERRUPTED, SUCCESS, deliver, show, show_json, tell
from pyfig.cli.parsing import (
    Parser,
    add_method_options,
    add_model_arguments,
    add_running_options,
    add_stop_options,
)
from pyfig.errors import PyfigError
from pyfig.result import Interrupted
from pyfig.studies.comparison import Comparison
from pyfig.studies.grid import compare

DESCRIPTION = """Estimate a property at every point of a grid, each under the same budget.

--const, --engine, --effort, --importance and --strategy take lists with commas.
An engine may carry its own effort, as in restart:4."""
EXAMPLES = """examples:
  pyfig compare tandem.iosa --const c=8,12,16 --plot sweep.png
  pyfig compare tandem.iosa --engine nosplit,restart:4,fixed-effort:500 --time 1 --csv table.csv

--help-all adds the options for tuning."""
LISTS = ("engine", "effort", "importance", "strategy")


def build_parser(show_all: bool = False) -> Parser:
    parser = Parser("pyfig compare", "pyfig compare MODEL [PROPERTIES_FILE] [options]", DESCRIPTION, EXAMPLES)
    add_model_arguments(parser, "a constant's values, as in c=8,12; repeatable").add_argument(
        "--property",
        action="append",
        metavar="P",
        help="its text, name or number; repeatable (the file's first)",
    )
    add_stop_options(parser, "at 10 percent or 10 s")
    add_method_options(parser, show_all, as_lists=True)
    output = add_running_options(parser)
    output.add_argument("--csv", metavar="FILE", help="write the rows as CSV; - is standard output")
    output.add_argument("--no-exact", dest="exact", action="store_false", help="don't solve for exact values")
    return parser


def run(arguments: Sequence[str]) -> int:
    options = build_parser(show_all="--help-all" in arguments).read(arguments)
    if options.json and options.csv == "-":
        raise PyfigError("--json and --csv - both need standard output: give --csv a file")
    require_outputs(options, [options.csv, options.plot])
    require_picture(options.plot)
    locate_model(options.model)
    try:
        comparison = _compare(options)
    except Interrupted as interrupted:
        if isinstance(interrupted.result, Comparison):
            _report(interrupted.result, options)
        return INTERRUPTED
    _report(comparison, options)
    if not any(cell.result for cell in comparison.cells):
        tell(f"error: every cell failed, the first with: {comparison.cells[0].error}")
        return BAD_INPUT
    if options.plot is not None:
        comparison.plot(options.plot)
    return SUCCESS


def _compare(options: Namespace) -> Comparison:
    constants: dict[str, str] = {}
    for name, listed in constants_of(options):
        constants[name] = f"{constants[name]},{listed}" if name in constants else listed
    keywords = method_keywords(options)
    keywords |= {name: ",".join(keywords[name]) for name in LISTS if name in keywords}
    for name in ("conf", "rel_error", "time", "samples", "exact", "seed", "jobs", "cluster", "checkpoint"):
        keywords[name] = getattr(options, name)
    return compare(
        options.model,
        options.property,
        constants=constants,
        properties=options.properties_file,
        progress=True,
        **keywords,
    )


def _report(comparison: Comparison, options: Namespace) -> None:
    if options.json:
        show_json(comparison.to_dict())
    elif options.csv != "-":
        show(repr(comparison))
    rows: dict[str, list[str]] = {}
    for number, cell in enumerate(comparison.cells, 1):
        for warning in cell.result.warnings if cell.result else ():
            rows.setdefault(warning, []).append(str(number))
    for warning, numbers in rows.items():
        where = f"row{'s' * (len(numbers) > 1)} {', '.join(numbers)}: "
        tell(f"warning: {where if len(numbers) < len(comparison.cells) else ''}{warning}")
    if options.csv is not None:
        deliver(comparison.to_csv(), options.csv)
