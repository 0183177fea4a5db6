"""One number of an array, as people, spreadsheets and programs spell it."""

from __future__ import annotations

import re
from contextlib import suppress

from slpattern.codes.settings import parse_number, quoted
from slpattern.errors import InputError

MAX_ENTRY_LENGTH = 200  # four times a complex number with all its digits

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type ASCII
_LETTERS = (
    _FULL_WIDTH
    | dict.fromkeys(map(ord, "−‐‑‒–—﹣"), ord("-"))
    | dict.fromkeys(map(ord, "\xa0\u2002\u2003\u2007\u2009\u202f\u3000"), ord(" "))
    | dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))  # invisible
)
_TRUTHS = {"true": 1, "false": 0, "np.true_": 1, "np.false_": 0}
_PLAIN = re.compile(r"-?[\d.]+(?:e[-+]\d+)?")  # as nearly all are
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_UNSIGNED = r"[\d.,]+(?:[eE][-+]?\d+)?"
# In this order, to what Python reads.
_SPELLINGS = tuple(
    (re.compile(spelling), plain)
    for spelling, plain in (
        (r"^'(?=.*[^']$)| *\*? *(?=I$)", ""),  # a spreadsheet's mark for text, and Mathematica's 2*I
        (r" *([-+]) *", r"\1"),
        (rf"^\( *-?({_UNSIGNED}) *\)$|^({_UNSIGNED})-$", r"-\1\2"),  # an accountant's (1) and 1-
        (r"`[\d.]*", ""),  # Mathematica's precision
        (r"\*\^", "e"),  # and its exponent
        (r" *[Iij](?=\)?$)", "j"),
        (r"\+-", "-"),  # as numpy.savetxt joins the parts of a complex number
    )
)


def plain_letters(text: str) -> str:
    """With ASCII in place of its look-alikes. Unicode's own folding would make 22 of 2²."""
    return text if text.isascii() else text.translate(_LETTERS)


def parse_entry(entry: str) -> complex:
    """An int, a float or a complex number."""
    word = entry.strip()
    if len(word) > MAX_ENTRY_LENGTH:
        raise InputError(f"{quoted(word)} is longer than the limit of {MAX_ENTRY_LENGTH} characters")
    number = _parse_word(word[1:-1].strip() if word[:1] == word[-1:] == '"' else word)
    if isinstance(number, int) and not -(2**63) <= number < 2**64:
        raise InputError(f"{quoted(word)} is too large for a whole number of 64 bits")
    return number


def _parse_word(word: str) -> complex:
    if not word:
        raise InputError("an entry is empty")
    if word.lower() in _TRUTHS:
        return _TRUTHS[word.lower()]
    plain = word
    if not _PLAIN.fullmatch(word):
        for spelling, replacement in _SPELLINGS:
            plain = spelling.sub(replacement, plain)
    if _THOUSANDS.fullmatch(plain):
        raise InputError(
            f"{word} could be {plain.replace(',', '.')} or {plain.replace(',', '')}; write one of those"
        )
    if "(" not in plain or plain.endswith("j)"):  # Python would take (+1) for a complex number
        with suppress(InputError):
            return parse_number(plain.replace(",", "."))
    raise InputError(f"{quoted(word)} is not a number")
