"""A flag that one thread sets to stop the work of others, compiled loops included."""


class CancelledError(Exception):
    """Set-up was stopped before it had a plan."""


class Cancel:
    def __init__(self) -> None:
        self.cell = bytearray(1)  # compiled loops poll this byte without the GIL

    def set(self) -> None:
        self.cell[0] = 1

    def is_set(self) -> bool:
        return self.cell[0] != 0

    def check(self) -> None:
        if self.cell[0]:
            raise CancelledError
