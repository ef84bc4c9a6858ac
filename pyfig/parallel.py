"""Numbered pieces of set-up on several threads. They are used in order, so the threads change no result."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Generic, TypeVar

from pyfig.cancel import Cancel

T = TypeVar("T")
POLL_SECONDS = 0.05


class Delivery(Generic[T]):
    """What some work returns or raises, handed from its thread to another."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._work, self._queue = work, SimpleQueue[tuple[T] | BaseException]()

    def deliver(self) -> None:
        try:
            self._queue.put((self._work(),))
        except BaseException as error:
            self._queue.put(error)

    def start(self) -> None:
        Thread(target=self.deliver, name="pyfig-setup", daemon=True).start()

    def wait(self, seconds: float) -> bool:
        """True once it is there."""
        with suppress(Empty):
            self._queue.put(self._queue.get(timeout=seconds))
        return not self._queue.empty()

    def take(self) -> T:
        outcome = self._queue.get()
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome[0]


def in_order(
    work: Callable[[int, Cancel], T], numbers: Iterable[int], threads: int, cancel: Cancel
) -> Generator[T, None, None]:
    """Yield or raise what `work` does for each number. Closing it cancels the pieces that are under way."""
    if threads == 1:
        yield from (work(number, cancel) for number in numbers)
        return
    own, begun = Cancel(), deque[Delivery[T]]()

    def take() -> T:
        cancel.check()
        while not begun[0].wait(POLL_SECONDS):
            cancel.check()
        return begun.popleft().take()

    try:
        for number in numbers:
            begun.append(Delivery(partial(work, number, own)))
            try:
                begun[-1].start()
            except RuntimeError:  # the system has no more threads
                begun[-1].deliver()
            if len(begun) == threads:
                yield take()
        while begun:
            yield take()
    finally:
        own.set()
