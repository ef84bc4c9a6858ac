"""Long calls run off the main thread, which stays free to answer Ctrl-C."""

from collections.abc import Callable
from typing import TypeVar

from pyfig.cancel import Cancel
from pyfig.parallel import Delivery

T = TypeVar("T")

POLL_SECONDS = 0.1
GRACE_SECONDS = 0.3  # how long cancelled work may take to return before it is abandoned


def run_in_background(work: Callable[[Cancel], T]) -> T:
    """Return or raise what `work` does. On Ctrl-C, cancel it and let the KeyboardInterrupt through."""
    cancel = Cancel()
    delivery = Delivery(lambda: work(cancel))
    try:
        delivery.start()
        while not delivery.wait(POLL_SECONDS):
            pass
    except BaseException:
        cancel.set()
        delivery.wait(GRACE_SECONDS)
        raise
    return delivery.take()
