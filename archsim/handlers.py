"""Handler tables: how a back end says what it does with each kind of primitive, cell or component."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

Handler = TypeVar("Handler")


def kinds_of(family: type) -> list[type]:
    """The classes that can be built: the subclasses of `family` that have none of their own, in its package."""

    def leaves(base: type) -> Iterator[type]:
        kinds: list[type] = base.__subclasses__()
        for kind in kinds:
            yield from leaves(kind) if kind.__subclasses__() else [kind]

    package = family.__module__.rpartition(".")[0]
    return [kind for kind in dict.fromkeys(leaves(family)) if kind.__module__.startswith(f"{package}.")]


class Handlers(Generic[Handler]):
    """One handler for each kind in a `family`. There is no default, so a kind that is forgotten is never mishandled.

    A handler for an intermediate class, such as `Pointwise`, serves all its subclasses.
    tests/test_handlers.py finds every table in the package, and fails if one has a gap.
    """

    def __init__(self, purpose: str, family: type) -> None:
        self.purpose = purpose
        self.family = family
        self._handlers: dict[type, Handler] = {}
        self._unseen: tuple[type, ...] = ()
        self._found: dict[type, Handler] = {}

    def add(self, handler: Handler, *kinds: type) -> Handler:
        for kind in kinds:
            if kind is self.family or not issubclass(kind, self.family):
                raise TypeError(f"{kind.__name__} is not one kind of {self.family.__name__}")
            if kind in self._handlers:
                raise TypeError(f"{kind.__name__} has two handlers for {self.purpose}")
            self._handlers[kind] = handler
        self._found.clear()
        return handler

    def handles(self, *kinds: type) -> Callable[[Handler], Handler]:
        """`add`, as a decorator."""
        return lambda handler: self.add(handler, *kinds)

    def never_sees(self, *kinds: type) -> None:
        """For kinds that an earlier step removes. Meeting one is then an error, but not a gap in the table."""
        self._unseen += kinds

    def __getitem__(self, item: object) -> Handler:
        """The handler for an instance of one of the kinds."""
        try:
            return self._found[type(item)]
        except KeyError:
            kind = type(item)
        base = self._handled_base(kind)
        if base is None:
            raise NotImplementedError(f"{kind.__name__} has no handler for {self.purpose}")
        return self._found.setdefault(kind, self._handlers[base])

    def _handled_base(self, kind: type) -> type | None:
        return next((base for base in kind.__mro__ if base in self._handlers), None)

    def missing(self) -> list[type]:
        kinds = [kind for kind in kinds_of(self.family) if not issubclass(kind, self._unseen)]
        return [kind for kind in kinds if self._handled_base(kind) is None]
