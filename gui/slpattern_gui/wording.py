"""Errors and counts as the window words them."""

from __future__ import annotations

import math
import traceback

from slpattern import Finding, InputError, Spec

_MOST_DECIMALS = 3
_LABEL_LETTERS = 44
_OPENING_WORDS = {"a", "an", "the", "this", "there", "no", "only", "cannot", "at", "too", "unknown", "all"}


def describe(error: BaseException) -> str:
    """A message for the user. What is no mistake of theirs also leaves its traceback on stderr."""
    if isinstance(error, InputError | OSError):
        return sentence(str(error))
    traceback.print_exception(error)
    return f"Something unexpected went wrong, but your work is kept. {type(error).__name__}: {error}"


def sentence(message: str) -> str:
    """A message of the library with a full stop, and a capital where it cannot start with a name."""
    first = message.partition(" ")[0]
    text = message[0].upper() + message[1:] if first in _OPENING_WORDS else message
    return text if not text or text.endswith((".", "?")) else f"{text}."


def code_of(said: str) -> str:
    """Of a warning or a reason. One that comes from a project has none."""
    return said.code if isinstance(said, Finding) else ""


def named(spec: Spec) -> str:
    """With its label, since two patterns of one size differ only in that."""
    return f"{spec}; {shortened(spec.label, _LABEL_LETTERS)}"


def counted(count: int, noun: str) -> str:
    """Such as "1 view" and "1,200 corners"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def with_sigma(value: float, sigma: float) -> str:
    """Such as "912.04 ± 0.13": both to the second digit of the uncertainty."""
    decimals = min(max(0, 1 - math.floor(math.log10(sigma))), _MOST_DECIMALS) if 0 < sigma < math.inf else 2
    return f"{value:.{decimals}f} ± {sigma:.{decimals}f}"


def shortened(text: str, letters: int) -> str:
    """With an ellipsis in place of what is too much."""
    return text if len(text) <= letters else f"{text[:letters]}…"
