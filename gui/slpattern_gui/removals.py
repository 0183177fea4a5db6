"""What the user has removed from a list, so that it can be brought back."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

T = TypeVar("T")

_MOST = 20  # each may hold images


class Removal(NamedTuple):
    what: str
    """Such as "3 scans"."""
    restore: Callable[[], object]
    """Raises `InputError` if that cannot be done now."""


class Removals(deque[Removal]):
    """The newest is the last."""

    def __init__(self, tell: Callable[[str], object]) -> None:
        super().__init__(maxlen=_MOST)
        self._tell = tell

    def note(self, what: str, restore: Callable[[], object]) -> None:
        self.append(Removal(what, restore))
        self._tell(f"Removed {what}. Undo, in the Edit menu, brings that back.")

    def undo(self) -> None:
        """One that is refused stays, for another try."""
        if self:
            self[-1].restore()
            self._tell(f"Brought back {self.pop().what}.")


def put_back(before: Sequence[T], removed: Sequence[T], now: Sequence[T]) -> list[T]:
    """The list as it was `before` the removal, less what has left it since, and with what has joined it."""
    wanted, known = {*removed, *now}, set(before)
    return [*(each for each in before if each in wanted), *(each for each in now if each not in known)]
