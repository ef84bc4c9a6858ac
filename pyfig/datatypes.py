"""`dataclass` for the package's inner types, at a fifth of the cost of making each class.

The standard decorator compiles six methods for a frozen class, which for 150 classes was a third of the time
that a short command takes. This one has it compile `__init__` alone. So `frozen` is enforced by mypy, and not
at run time. Public types use the standard decorator.
"""

import dataclasses
from collections.abc import Callable
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform, overload

T = TypeVar("T")


@overload
def dataclass(cls: type[T], /) -> type[T]: ...
@overload
def dataclass(
    *, frozen: bool = False, slots: bool = False, eq: bool = True
) -> Callable[[type[T]], type[T]]: ...
@dataclass_transform(field_specifiers=(dataclasses.field,))
def dataclass(cls: Any = None, /, *, frozen: bool = False, slots: bool = False, eq: bool = True) -> Any:
    def make(plain: Any) -> Any:
        own = {name for name, member in vars(plain).items() if member is not None}
        plain.__doc__ = plain.__doc__ or plain.__name__  # or one is made from the signature, slowly
        made: Any = dataclasses.dataclass(plain, repr=False, eq=False, slots=slots)
        methods: dict[str, object] = {"__repr__": _describe}
        if eq:
            methods |= _comparisons([each.name for each in dataclasses.fields(made) if each.compare], frozen)
        for name in methods.keys() - own:
            setattr(made, name, methods[name])
        return made

    return make if cls is None else make(cls)


def _describe(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in dataclasses.fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _comparisons(names: list[str], is_hashable: bool) -> dict[str, object]:
    values = attrgetter(*names) if names else attrgetter("__class__.__name__")

    def equals(self: object, other: object) -> object:
        if other.__class__ is not self.__class__:
            return NotImplemented
        return self is other or values(self) == values(other)

    def hashed(self: object) -> int:
        return hash(values(self))

    return {"__eq__": equals, "__hash__": hashed if is_hashable else None}
