"""The report of a result: the rows that the command prints and a notebook shows."""

import math
from typing import TYPE_CHECKING

from pyfig.answers import answer_texts
from pyfig.errors import printable
from pyfig.explaining.figures import component_rows, sensitivity_rows
from pyfig.formatting import counted, figure, one_line, percentage, seconds_text, text_table
from pyfig.options import command_options
from pyfig.statistics.summary import Level, Way
from pyfig.statistics.warnings import FAR_OFF

if TYPE_CHECKING:
    from pyfig.result import Result

LISTED_VALUES = 12
LISTED_WAYS = 8  # the report sums up the rest, and the JSON has them all
DESCRIPTION_LENGTH = 70  # with its share and interval, a way then fits a wide terminal
MAX_TITLE = 200
ENDINGS = {
    "precision": "at the precision asked for",
    "decided": "once the bound was decided",
    "unseen": "with no sign of the event",
    "time": "at the time limit",
    "samples": "at the sample limit",
    "interrupted": "by Ctrl-C",
    "cluster": "when the cluster failed",
}


def title(result: "Result") -> str:
    text = result.property
    if len(text) > MAX_TITLE:  # a goal of a hundred cut sets would push the answer off the screen
        text = f"{text[: MAX_TITLE - 45]} ... {text[-40:]}"
    return printable(f"{result.name}: {text}" if result.name else text)


def report(result: "Result", verbose: bool = False) -> str:
    """Everything but the warnings."""
    text = f"{title(result)}\n{text_table(rows_of(result), '  ')}"
    if result.curve:
        text += f"\n\n{text_table(curve_rows(result), '  ')}"
    if verbose and result.levels:
        header = ("level", "threshold", "effort", "success rate")
        rows = [_level_row(number, level) for number, level in enumerate(result.levels, 1)]
        text += f"\n\n{text_table([header, *rows], '  ')}"
    return text


def curve_rows(result: "Result") -> list[tuple[str, ...]]:
    if all(point.stopped == "exact" for point in result.curve):
        return [("time", "exact value"), *((f"{p.time:.7g}", answer_texts(p).value) for p in result.curve)]
    rows: list[tuple[str, ...]] = [("time", "estimate", "error", interval_label(result))]
    for point in result.curve:
        texts = answer_texts(point)
        spread = ("exact", "") if point.stopped == "exact" else (texts.error, texts.interval)
        rows.append((f"{point.time:.7g}", texts.value, *spread))
    return rows


def _level_row(number: int, level: Level) -> tuple[str, ...]:
    threshold = "goal" if math.isinf(level.threshold) else f"{level.threshold:g}"
    rate = "-" if level.success_rate is None else figure(level.success_rate)
    return str(number), threshold, str(level.effort), rate


def rows_of(result: "Result") -> list[tuple[str, str]]:
    texts = answer_texts(result)
    if result.stopped == "exact":
        rows = [("value", f"{texts.value} (exact)")]
    else:
        unseen = "(the event was not seen)" if result.samples and not result.hits else ""
        rows = [
            ("estimate", f"{texts.value} {texts.error or unseen}"),
            (interval_label(result), texts.interval),
            ("exact", texts.exact),
            ("stopped", _ending(result)),
        ]
    rows.insert(0, ("verdict", _verdict(result)))
    phases = _phases(result)
    rows += [
        *(("" if place else "ways to fail", text) for place, text in enumerate(_ways(result.ways))),
        *component_rows(result.components),
        *sensitivity_rows(result.sensitivities),
        ("engine", result.engine or ""),
        ("importance", result.importance or ""),
        ("thresholds", _listed(result.thresholds)),
        ("efforts", _listed(result.efforts[:1] if len(set(result.efforts)) == 1 else result.efforts)),
        ("weights", _weights(result)),
        *(("note", note) for note in result.notes),
        ("set-up", f"{seconds_text(result.setup_seconds)}{f' ({phases})' if phases else ''}"),
        ("simulation", seconds_text(result.seconds) if result.seconds else ""),
        ("repeat with", command_options(result.options())),
    ]
    return [(label, text) for label, text in rows if text]


def _verdict(result: "Result") -> str:
    if result.bound is None:
        return ""
    is_solved = result.engine == "exact" or result.stopped == "exact"
    if result.verdict is not None:
        basis = "by the exact value" if is_solved else f"at {100 * result.confidence:.13g}% confidence"
        claim = "true: the answer is" if result.verdict else "false: the answer is not"
        return f"{claim} {result.bound}, {basis}"
    if is_solved and not math.isnan(result.estimate):
        return "undecided: the answer equals the bound, as far as the solver can tell"
    if any(text.startswith(FAR_OFF) for text in result.warnings):
        return "undecided: a result that may be far off gives no verdict"
    return f"undecided: the run ended before it could tell whether the answer is {result.bound}"


def interval_label(result: "Result") -> str:
    return f"{100 * result.confidence:.13g}% interval"


def _ending(result: "Result") -> str:
    work = f"{counted(result.hits, 'hit')}, {counted(result.steps, 'step')}"
    return f"{ENDINGS[result.stopped]}, after {counted(result.samples, 'sample')} ({work})"


def _ways(ways: tuple[Way, ...]) -> list[str]:
    if len(ways) < 2:
        return []
    listed, rest = (ways, ()) if len(ways) <= LISTED_WAYS + 1 else (ways[:LISTED_WAYS], ways[LISTED_WAYS:])
    rows = [(_share_text(way), one_line(way.description, DESCRIPTION_LENGTH)) for way in listed]
    if rest:
        rows.append((percentage(sum(way.share for way in rest)), f"({len(rest):,} other ways)"))
    return text_table(rows).splitlines()


def _share_text(way: Way) -> str:
    share, low, high = (percentage(x) if math.isfinite(x) else "?" for x in (way.share, *way.interval))
    return share if low == high else f"{share} [{low}, {high}]"


def _listed(numbers: tuple[float, ...]) -> str:
    texts = [f"{number:.4g}" if number % 1 else f"{number:.10g}" for number in numbers]
    if len(texts) > LISTED_VALUES:
        return f"{', '.join(texts[: LISTED_VALUES - 2])}, ..., {texts[-1]} ({len(texts)} in all)"
    return ", ".join(texts)


def _weights(result: "Result") -> str:
    effective, largest = result.effective_samples, result.largest_share
    if effective is None or largest is None or not result.hits:
        return ""
    return f"effective sample size {effective:,.0f}; the largest has {percentage(largest)} of the total"


def _phases(result: "Result") -> str:
    parts = {**result.phases, "other": result.setup_seconds - sum(result.phases.values())}
    shown = (f"{name} {seconds:.2f}" for name, seconds in parts.items() if seconds >= 0.005)
    return ", ".join(shown) if result.phases else ""
