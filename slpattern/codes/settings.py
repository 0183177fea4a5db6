"""Named parameters, and their values as people type them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from slpattern.errors import InputError

BLANKS = ("-", "–", "none")  # the paper writes a dash for a blank column
QUOTED_LENGTH = 40  # of a user's text in a message: enough to recognise it


def quoted(text: str) -> str:
    """The start of a user's text, fit for a message."""
    return repr(text if len(text) <= QUOTED_LENGTH else text[:QUOTED_LENGTH] + "…")


def parse_number(text: str) -> complex:
    """An int, a float or a complex number such as 1-2j or 1-2i, whichever is the narrowest."""
    plain = re.sub(r"(?<=[\d.])i(?=\)?$)", "j", text.strip().replace("−", "-"))
    if "_" not in plain:  # which Python would skip
        for kind in (int, float, complex):
            try:
                return kind(plain)
            except ValueError:
                continue
    raise InputError(f"{quoted(text)} is not a number")


def format_number(value: complex) -> str:
    """The shortest text that `parse_number` reads back exactly."""
    return str(value).strip("()")


def parse_whole(text: str) -> int:
    number = parse_number(text)
    if not isinstance(number, int):
        raise InputError(f"{quoted(text)} is not a whole number")
    return number


def parse_shift(text: str) -> int | None:
    return None if text.lower() in BLANKS else parse_whole(text)


def list_of(parse: Callable[[str], Any]) -> Callable[[str], tuple[Any, ...]]:
    """A parser for entries between commas, semicolons or spaces, with or without brackets round them."""
    return lambda text: tuple(parse(entry) for entry in re.split(r"\s*[,;]\s*|\s+", text.strip("[]() ")))


def format_value(value: Any) -> str:
    """A parameter's value as one word."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ",".join(format_value(entry) for entry in value)
    return BLANKS[0] if value is None else format_number(value)


@dataclass(frozen=True)
class Parameter:
    """One choice in a construction. `example` is a value that works with the other examples beside it."""

    name: str
    help: str
    example: str
    required: bool = False
    parse: Callable[[str], Any] = parse_whole

    def read(self, value: Any) -> Any:
        """The value from its text, or from the Python value that has this text."""
        try:
            return self.parse(format_value(value).strip())
        except InputError as error:
            raise InputError(f"{self.name}: {error}; an example is {self.name}={self.example}") from None
