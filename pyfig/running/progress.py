"""The live display of a run, on standard error."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import field

from pyfig.datatypes import dataclass
from pyfig.errors import printable
from pyfig.formatting import counted, digits_for, error_text, figure, seconds_text
from pyfig.running.stop import Stop
from pyfig.statistics.summary import Summary

REFRESHES_PER_SECOND = 5
BAR_WIDTH = 20
NO_WORKERS = "the cluster has no workers, so the run is waiting for one"


@dataclass
class Status:
    """Written by the run, and read by the display's own thread."""

    title: str
    stop: Stop
    phase: str = "starting"
    reading: tuple[Summary | None, int, float] | None = None  # with the samples and the seconds so far
    is_waiting: bool = False  # for a cluster's workers
    began: float = field(default_factory=time.monotonic)

    def enter(self, phase: str) -> None:
        self.phase = phase

    def describe(self) -> tuple[float | None, str]:
        """The share of the run that is done, where that is known, and a line of text."""
        if self.reading is None:
            return None, f"set-up: {self.phase}, {time.monotonic() - self.began:.0f} s"
        if self.is_waiting:
            return None, NO_WORKERS
        summary, samples, seconds = self.reading
        found = "no event yet" if summary else "no estimate yet"
        if summary and summary.hits:
            value = figure(summary.estimate, digits_for(summary.rel_error))
            found = f"{value} {error_text(summary.rel_error)}".strip()
        done = share_done(self.stop, summary, samples, seconds)
        clock = (
            f"{seconds_text(max(1, round(seconds / done - seconds)))} left"
            if done
            else f"{seconds:.0f} s so far"
        )
        return done or None, f"{found}, {counted(samples, 'sample')}, {clock}"


def share_done(stop: Stop, summary: Summary | None, samples: int, seconds: float) -> float:
    """Toward the nearest limit, given that the error falls with the square root of the work."""
    shares = [samples / (stop.samples or math.inf), seconds / (stop.seconds or math.inf)]
    if stop.rel_error is not None and summary and summary.hits and summary.rel_error > stop.rel_error:
        shares.append((stop.rel_error / summary.rel_error) ** 2)
    done = min(1.0, max(shares))
    return done if done > 1e-18 else 0.0


def can_display() -> bool:
    """On a terminal, or in a notebook."""
    return (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules


def announce_waiting() -> None:
    """Where there is no display, as in a batch job's log."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"note: {NO_WORKERS}", file=sys.stderr, flush=True)


@contextmanager
def display(status: Status) -> Iterator[None]:
    """Show the status while the block runs, and then rub it out."""
    from rich.console import Console, Group
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    console = Console(stderr=True)

    def line(text: str, style: str = "") -> Text:
        plain = text if console.encoding.startswith("utf") else text.replace("±", "+/-")
        return Text(plain, style, no_wrap=True, overflow="crop")

    def render() -> Group:
        done, text = status.describe()
        row = Table.grid(padding=(0, 1))
        row.add_row(
            ProgressBar(total=None if done is None else 1, completed=done or 0, width=BAR_WIDTH), line(text)
        )
        return Group(line(printable(status.title), "bold"), row)

    with Live(
        console=console,
        get_renderable=render,
        refresh_per_second=REFRESHES_PER_SECOND,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ):
        yield
