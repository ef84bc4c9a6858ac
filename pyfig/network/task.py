"""What a simulator is made from: a model in one of its two forms, and the rules of a run."""

import math
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import field, replace
from typing import NamedTuple

import numpy as np

from pyfig._ext.simulator import Simulator, StepMemory
from pyfig.arrays import Floats, Records, Words
from pyfig.cancel import Cancel
from pyfig.datatypes import dataclass
from pyfig.network.codes import REWARDS
from pyfig.network.marks import Book
from pyfig.network.program import Program

REACH = REWARDS.index("reach")
NEVER = 2**62  # steps


@dataclass(frozen=True)
class ChainTables:
    states: Records
    aliases: Records
    guided_states: Records | None = None
    guided_aliases: Records | None = None
    tilts: Floats | None = None
    discount: float = 0.0


class Thinning(NamedTuple):
    """See ext/pyfig/_ext/thinning.pxd."""

    clocks: tuple[int, ...]
    span: float


@dataclass(frozen=True)
class Stream:
    """A source of random numbers, named by its purpose so that it doesn't depend on what ran before."""

    seed: int
    path: tuple[int, ...] = ()

    def branch(self, *names: object) -> "Stream":
        keys = (name if isinstance(name, int) else zlib.crc32(str(name).encode()) for name in names)
        return Stream(self.seed, (*self.path, *keys))

    def words(self) -> Words:
        words = np.random.SeedSequence(self.seed, spawn_key=self.path).generate_state(4, np.uint64)
        return words.astype(np.uint64)

    def key(self) -> int:
        """What a pilot run seeds its numbered tries from."""
        return int(self.words()[0]) >> 1


@dataclass(frozen=True)
class Task:
    """See the fields of the same names in ext/pyfig/_ext/machine.pxd."""

    program: Program | None = None
    chain: ChainTables | None = None
    reward: int = REACH
    window_start: float = 0.0
    deadline: float = math.inf
    floor: float = -math.inf
    is_endless: bool = False
    must_end: bool = False
    regeneration: int | None = None
    resampling: bool = True
    steps_before_memory: int = 2000  # fewer would not repay the table of remembered steps
    compiles_at_once: bool = False  # and not only when that pays: see pyfig.codegen
    seasoned: Mapping[int, float] = field(default_factory=dict)
    thinning: Thinning | None = None  # for splitting alone, since other engines read the timers
    tracks_changes: bool = True  # in a batch: see ext/pyfig/_ext/states.pxd
    book: Book | None = None

    def with_book(self) -> "Task":
        """For one batch, if the program has marks. A remembered step would add nothing to the scores."""
        if self.program is None or (marks := self.program.marks) is None:
            return self
        book = Book(marks, {clock for own in self.program.racers[: len(self.program.pools)] for clock in own})
        return replace(
            self, book=book, steps_before_memory=NEVER if marks.constants else self.steps_before_memory
        )

    def simulator(self, stream: Stream, cancel: Cancel) -> Simulator:
        return Simulator(self, stream.words(), cancel.cell)

    @contextmanager
    def batch_simulator(self, stream: Stream, cancel: Cancel, work: float | None) -> Iterator[Simulator]:
        """With no limit on its work, it takes over the steps that earlier batches remembered or compiled.

        That changes no result, but it does change the work that is counted.
        """
        simulator = self.simulator(stream, cancel)
        if self.tracks_changes:
            simulator.track_changes()
        if work is not None:
            simulator.allow_work(work)
        if work is not None or self.program is None or self.steps_before_memory == NEVER:
            yield simulator
            return
        try:
            memory = self.program.memories.pop()
        except IndexError:
            memory = StepMemory()
        simulator.swap_memory(memory)
        self.program.code.equip(simulator, self.program, cancel, at_once=self.compiles_at_once)
        yield simulator
        self.program.code.count(simulator)
        simulator.swap_memory(memory)
        self.program.memories.append(memory)


def to_target(task: Task) -> Task:
    """The same task, with runs that end as soon as the target holds."""
    chain = task.chain
    if chain and task.reward != REACH:
        states = chain.states.copy()
        states["importance"][states["target"] != 0] = math.inf
        chain = replace(chain, states=states)
    return replace(task, chain=chain, reward=REACH)
