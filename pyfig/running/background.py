"""Long calls run off the main thread, which stays free to answer Ctrl-C."""

from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TypeVar

from pyfig.cancel import Cancel

T = TypeVar("T")

POLL_SECONDS = 0.1
GRACE_SECONDS = 0.3  # how long cancelled work may take to return before it is abandoned


def run_in_background(work: Callable[[Cancel], T]) -> T:
    """Return or raise what `work` does. On Ctrl-C, cancel it and let the KeyboardInterrupt through."""
    cancel = Cancel()
    outcomes: SimpleQueue[tuple[T] | BaseException] = SimpleQueue()

    def deliver() -> None:
        try:
            outcomes.put((work(cancel),))
        except BaseException as error:
            outcomes.put(error)

    outcome = None
    try:
        Thread(target=deliver, name="pyfig-setup", daemon=True).start()
        while outcome is None:
            with suppress(Empty):
                outcome = outcomes.get(timeout=POLL_SECONDS)
    except BaseException:
        cancel.set()
        with suppress(Empty):
            outcomes.get(timeout=GRACE_SECONDS)
        raise
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome[0]
