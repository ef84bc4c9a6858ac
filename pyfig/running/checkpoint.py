"""The file that lets a killed estimate or comparison carry on. docs/checkpoints.md gives its format."""

import json
import math
import os
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import field, replace
from hashlib import sha256
from typing import Any

from pyfig.datatypes import dataclass
from pyfig.errors import PyfigError
from pyfig.files import require_writable, write_file
from pyfig.result import ENDINGS, Result
from pyfig.running.batches import RunningError, Tally
from pyfig.running.first_stage import first_stage_of
from pyfig.running.job import LARGEST_SEED, Fingerprint, Job
from pyfig.running.node_tables import NodeTable
from pyfig.running.records import decode, encode
from pyfig.running.stop import Stop
from pyfig.statistics.sums import Sums
from pyfig.system.model import Property
from pyfig.version import VERSION

FORMAT = "pyfig-checkpoint"
FORMAT_VERSION = 2
READABLE_VERSIONS = (1, 2)
LARGEST_FILE = 256 * 2**20
MAX_COUNT = 2**63  # of samples: centuries of work
SAVE_SECONDS = 1.0
SAVE_SHARE = 0.02  # the most of a run's time that saving may take


class CheckpointError(RunningError):
    def __init__(self, path: str, problem: str) -> None:
        super().__init__(path, problem)

    def __str__(self) -> str:
        path, problem = self.args
        return f"cannot resume from {path}: {problem}. It is untouched; to start afresh, name another file"


@dataclass(frozen=True)
class Entry:
    """How far one job has come."""

    fingerprint: Fingerprint
    repeat: int = 0  # tells apart jobs that differ only in their stops
    plan: NodeTable | None = None  # the spec of the tally's plan, which is unpacked only to carry on
    tally: Tally = field(default_factory=Tally)
    stop: Stop | None = None  # the limits that `result` was run to
    result: Result | None = None


@dataclass(frozen=True)
class _Content:
    written_by: str
    seed: int
    entries: tuple[Entry, ...]


class Checkpoint:
    def __init__(self, path: str, jobs: Sequence[Job], seed: int, adopt_seed: bool) -> None:
        """Read the file, or start it. With `adopt_seed`, a stored seed takes the place of `seed`."""
        self.path, self.seed = path, seed
        self.failure: str | None = None  # why the last save did not work
        self._next_save = time.monotonic() + SAVE_SECONDS
        self._entries = _blank_entries(jobs)
        if not os.path.exists(path):
            write_file(path, self._text())
            return
        version, stored = _read(path)
        self._adopt(stored.entries, version)
        if stored.seed != seed and not adopt_seed:
            raise CheckpointError(path, f"it was made with seed {stored.seed}, not {seed}")
        self.seed = stored.seed
        require_writable(path)

    def entry(self, job: Job) -> Entry:
        return self._entries[job]

    def is_due(self) -> bool:
        return time.monotonic() >= self._next_save

    def update(self, job: Job, **changes: Any) -> None:
        """The changes reach the file with the next save."""
        self._entries[job] = replace(self._entries[job], **changes)

    def save(self) -> None:
        """A full disk must not end the run that the file is there to protect, so this notes failures."""
        began = time.monotonic()
        try:
            write_file(self.path, self._text())
            self.failure = None
        except PyfigError as error:
            self.failure = f"the checkpoint is out of date: {error}"
        self._next_save = began + max(SAVE_SECONDS, (time.monotonic() - began) / SAVE_SHARE)

    def _adopt(self, stored: Sequence[Entry], version: int) -> None:
        """Every stored entry must be among the jobs, which may be more."""
        jobs = {(entry.fingerprint, entry.repeat): job for job, entry in self._entries.items()}
        for entry in stored:
            job = jobs.get((entry.fingerprint, entry.repeat))
            if job is None:
                raise CheckpointError(self.path, _difference(entry.fingerprint, [key for key, _ in jobs]))
            self._entries[job] = _upgraded(entry, job.prop) if version == 1 else entry

    def _text(self) -> str:
        content = encode(_Content(VERSION, self.seed, tuple(self._entries.values())))
        envelope = {"format": FORMAT, "version": FORMAT_VERSION, "sha256": _checksum(content)}
        text = json.dumps(envelope | {"content": content}, allow_nan=False) + "\n"
        if len(text) > LARGEST_FILE:
            raise PyfigError(f"{self.path} would be over {LARGEST_FILE >> 20} MB, and too large to read back")
        return text


def _upgraded(entry: Entry, prop: Property) -> Entry:
    """An entry of version 1 has no plan, so its samples become a first stage."""
    old, result = entry.tally, entry.result
    if result and result.stopped == "exact":
        result = replace(result, exact=result.estimate)
    if not old.sums.count:
        return replace(entry, tally=Tally(), result=result)
    stage = first_stage_of(old.sums, old.history, result, prop)
    return replace(entry, tally=replace(old, sums=Sums(), batches=0, first_stage=stage), result=result)


def _blank_entries(jobs: Sequence[Job]) -> dict[Job, Entry]:
    seen: Counter[Fingerprint] = Counter()
    entries = {}
    for job in jobs:
        fingerprint = Fingerprint.of(job)
        entries[job] = Entry(fingerprint, seen[fingerprint])
        seen[fingerprint] += 1
    return entries


def _difference(stored: Fingerprint, wanted: Sequence[Fingerprint]) -> str:
    same_model = [other for other in wanted if other.model == stored.model]
    if not same_model:
        return "it was made for another model, or for other constants"
    if all(other.property != stored.property for other in same_model):
        return "it was made for another property"
    return "it was made with another engine or other options"


def _checksum(content: Any) -> str:
    text = json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return sha256(text.encode()).hexdigest()


def _read(path: str) -> tuple[int, _Content]:
    if not os.path.isfile(path) or os.path.getsize(path) > LARGEST_FILE:
        raise CheckpointError(path, "it is not a pyfig checkpoint")
    try:
        with open(path, "rb") as stream:
            envelope = json.load(stream)
        if envelope["format"] != FORMAT:
            raise ValueError
        if (version := envelope["version"]) not in READABLE_VERSIONS:
            problem = f"its format is version {version!r:.20}, and this pyfig reads up to {FORMAT_VERSION}"
            raise CheckpointError(path, problem)
        if envelope["sha256"] != _checksum(envelope["content"]):
            raise CheckpointError(path, "it is damaged (its checksum is wrong)")
        if version == 1:
            for entry in envelope["content"]["entries"]:
                del entry["choice"]  # a hash of the plan
        content: _Content = decode(_Content, envelope["content"])
        if not 0 <= content.seed <= LARGEST_SEED or not all(_is_sound(e, version) for e in content.entries):
            raise ValueError
    except OSError as error:
        raise CheckpointError(path, error.strerror or str(error)) from None
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise CheckpointError(path, "it is damaged, or is not a pyfig checkpoint") from None
    return version, content


def _is_sound(entry: Entry, version: int) -> bool:
    """The figures are such as a run can give. The checksum shows only that nothing changed by accident."""
    tally = entry.tally
    return (
        0 <= tally.batches <= tally.sums.count
        and 0 <= tally.seconds < math.inf
        and (version == 1 or entry.plan is not None or not tally.sums.count)
        and (tally.first_stage is None or tally.earlier.count > 0)
        and _are_moments(tally.sums)
        and _are_moments(tally.earlier)
        and (entry.result is None or entry.result.stopped in ("exact", *ENDINGS))
    )


def _are_moments(sums: Sums) -> bool:
    never_negative = (sums.scale, sums.squares, sums.span_mean, sums.span_squares)
    return (
        0 <= sums.hits <= sums.count < MAX_COUNT
        and all(0 <= figure < math.inf for figure in never_negative)
        and all(map(math.isfinite, (sums.least, sums.greatest, sums.mean, sums.cubes, sums.products)))
        and all(map(_are_moments, sums.terms))
    )
