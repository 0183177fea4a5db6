"""The result of checking a property, and the counter-examples that it can carry."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

CounterExample = TypeVar("CounterExample")
Block = tuple[tuple[complex, ...], ...]


@dataclass(frozen=True)
class Verdict(Generic[CounterExample]):
    """True if the property holds. If it does not, `counter_example` shows why, and so does `str()`."""

    counter_example: CounterExample | None = None

    def __bool__(self) -> bool:
        return self.counter_example is None

    def __str__(self) -> str:
        return "holds" if self else f"fails: {self.counter_example}"


@dataclass(frozen=True)
class RepeatedDifference:
    """shifts[col + separation] − shifts[col] is `difference` for both columns in `cols`."""

    cols: tuple[int, int]
    separation: int
    difference: int

    def __str__(self) -> str:
        return (
            f"at separation {self.separation}, the difference {self.difference} "
            f"follows both column {self.cols[0]} and column {self.cols[1]}"
        )


@dataclass(frozen=True)
class RepeatedWindow:
    """The `window`, whose columns are `separation` apart, starts at both (row, col) `places`."""

    window: Block
    places: tuple[tuple[int, int], tuple[int, int]]
    separation: int

    def __str__(self) -> str:
        first, second = (f"row {row}, column {col}" for row, col in self.places)
        return f"at separation {self.separation}, the window at {first} occurs again at {second}"


@dataclass(frozen=True)
class MissingWindow:
    """The `window` occurs nowhere with its columns `separation` apart."""

    window: Block
    separation: int

    def __str__(self) -> str:
        return (
            f"at separation {self.separation}, the window {[list(row) for row in self.window]} never occurs"
        )
