"""What is asked besides the answer."""

from collections.abc import Iterable

from pyfig import values
from pyfig.datatypes import dataclass
from pyfig.explaining.nudging import Nudge, Reread, nudge
from pyfig.system.model import System


@dataclass(frozen=True, eq=False)
class Inquiry:
    explain: bool
    nudges: tuple[Nudge, ...]

    @property
    def key(self) -> tuple[bool, tuple[str, ...]]:
        return self.explain, tuple(each.constant for each in self.nudges)


def build_inquiry(system: System, reread: Reread, explain: object, sensitivity: object) -> Inquiry | None:
    """None if nothing is asked."""
    given = () if sensitivity is None else sensitivity
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    names = dict.fromkeys(
        values.text("sensitivity", name)
        for item in items
        for name in values.split_list(values.text("sensitivity", item))
    )
    inquiry = Inquiry(values.flag("explain", explain), tuple(nudge(system, reread, name) for name in names))
    return inquiry if inquiry.explain or inquiry.nudges else None
