"""One estimate to make, and the fingerprints that tell it from any other."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from hashlib import sha256

from pyfig.datatypes import dataclass
from pyfig.explaining.inquiry import Inquiry
from pyfig.methods.method import Method
from pyfig.running.stop import Stop
from pyfig.system.model import Property, System

LARGEST_SEED = 2**64 - 1


@dataclass(frozen=True, eq=False)
class Job:
    system: System
    prop: Property
    method: Method
    stop: Stop
    inquiry: Inquiry | None = None


@dataclass(frozen=True)
class Fingerprint:
    """What a job means. Paths, comments, layout and the stop are no part of it."""

    model: str
    property: str
    method: str

    @staticmethod
    def of(job: Job) -> "Fingerprint":
        method = replace(job.method, governor_file=Method.governor_file)
        return Fingerprint(
            # Importance expressions and governors may read constants that the modules don't.
            digest((job.system.modules, job.system.constants)),
            digest(replace(job.prop, text="", name=None)),
            digest((method, job.inquiry.key) if job.inquiry else method),
        )


def digest(value: object) -> str:
    """A hash of nested values that is the same in every process.

    It leaves out fields that are at their defaults, so that a new field doesn't void old checkpoints.
    """
    hashed = sha256()
    pending = [value]
    while pending:  # no recursion: expressions nest deeply
        item = pending.pop()
        if is_dataclass(item):
            parts = [(part, getattr(item, part.name)) for part in fields(item) if part.compare]
            kept = {part.name: content for part, content in parts if content != part.default}
            word = f"{type(item).__name__}({','.join(kept)})"
            pending.extend(kept.values())
        elif isinstance(item, Mapping):
            word = "mapping"
            pending.append(sorted(item.items()))
        elif isinstance(item, tuple | list):
            word = f"[{len(item)}]"
            pending.extend(item)
        else:
            word = ascii(float(item) if isinstance(item, float) else item)
        hashed.update(f"{word};".encode())
    return hashed.hexdigest()[:32]
