"""`pyfig examples`: the bundled models."""

import os
from collections.abc import Sequence

from pyfig import values
from pyfig.bundled import SUFFIXES, bundled_files, description
from pyfig.cli.inputs import refuse_overwrite
from pyfig.cli.output import SUCCESS, deliver, show, tell
from pyfig.cli.parsing import HIDDEN, Parser
from pyfig.errors import PyfigError
from pyfig.formatting import text_table

DESCRIPTION = """With no NAME, list the bundled models. With one, copy that model to DESTINATION:
a file, a folder, or - for standard output. By default it is the current folder."""
EXAMPLES = """examples:
  pyfig examples
  pyfig examples tandem
  pyfig examples tandem.iosa my_queue.iosa"""


def run(arguments: Sequence[str]) -> int:
    parser = Parser("pyfig examples", "pyfig examples [NAME [DESTINATION]] [--force]", DESCRIPTION, EXAMPLES)
    parser.add_argument("name", nargs="?", help=HIDDEN)
    parser.add_argument("destination", nargs="?", help=HIDDEN)
    parser.add_argument("-f", "--force", action="store_true", help="replace the file if it exists")
    options = parser.read(arguments)
    files = bundled_files()
    if options.name is None:
        show(text_table((name, description(path)) for name, path in files.items()))
        show("\nRun one with `pyfig NAME`, or copy it here with `pyfig examples NAME`.")
        return SUCCESS
    name = next((options.name + suffix for suffix in ("", *SUFFIXES) if options.name + suffix in files), None)
    if name is None:
        hint = values.suggestion(options.name, files) or ". `pyfig examples` lists them"
        raise PyfigError(f"there is no bundled model {options.name}{hint}")
    target = options.destination or name
    if options.destination and os.path.isdir(target):
        target = os.path.join(target, name)
    refuse_overwrite(target, options.force)
    deliver(files[name].read_text(encoding="utf-8"), target)
    if target != "-":
        tell(f"note: wrote {target}")
    return SUCCESS
