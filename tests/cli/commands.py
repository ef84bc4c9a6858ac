"""Running the command, in this process or in one of its own."""

import contextlib
import io
import json
import subprocess
import sys
from dataclasses import dataclass

from pyfig.cli import run

COMMAND = [sys.executable, "-m", "pyfig"]
QUEUE = ["mm1.iosa", "--const", "c=12", "--property", "1"]
QUEUE_ANSWER = 1 / (2**12 - 1)


@dataclass
class Finished:
    status: int
    out: str
    err: str

    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)

    def results(self):
        assert self.status == 0, self.err
        return self.json()["results"]


def pyfig(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = run([str(argument) for argument in arguments])
        except SystemExit as ending:
            status = ending.code
    return Finished(status, out.getvalue(), err.getvalue())


@contextlib.contextmanager
def started(*arguments, **settings):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | settings
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **settings) as process:
        try:
            yield process
        finally:
            process.kill()


def finished(process):
    out, err = process.communicate(timeout=60)
    return Finished(process.returncode, out, err)


def figures(result):
    """What a seed decides."""
    return [result[name] for name in ("estimate", "interval", "samples", "steps", "stopped")]
