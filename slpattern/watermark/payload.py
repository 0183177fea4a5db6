"""A message as the cyclic shifts of the carriers, and back.

The shifts are the digits of one number in base 127. Below the largest power of two that fits, the number is
the message itself. The rest of the range holds text, so that the reader is told which of the two it has.
"""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral

from slpattern.codes.integers import whole
from slpattern.errors import InputError
from slpattern.watermark.carriers import DEFAULT_ARRAYS, MAX_ARRAYS, SIZE

BASES = (128, 256)  # ASCII takes 7 bits a character, and other text the 8 of each byte of its UTF-8
LONGEST_TEXT = 64  # bytes; more than any number of arrays holds, and cut off there to stay quick


def capacity_bits(arrays: int = DEFAULT_ARRAYS) -> int:
    """The bits of the largest number that so many arrays hold: ⌊log₂ 127^(2·arrays)⌋.

    >>> capacity_bits(4)
    55
    """
    return _range(whole(arrays, "arrays", least=1, most=MAX_ARRAYS)).bit_length() - 1


def to_shifts(message: str | int, arrays: int | None) -> list[tuple[int, int]]:
    """(down, right) for each carrier. Without `arrays`, there are 4, or as many more as the message needs."""
    counts = range(DEFAULT_ARRAYS, MAX_ARRAYS + 1) if arrays is None else [arrays]
    for count in counts:
        number = _to_number(message, count)
        if number is not None:
            return [divmod(number // SIZE ** (2 * part) % SIZE**2, SIZE) for part in range(count)]
    most = counts[-1]
    characters = max(n for n in range(LONGEST_TEXT) if _to_number("\x7f" * n, most) is not None)
    raise InputError(
        f"the message is too long: {most} arrays hold {characters} ASCII characters, fewer of other scripts, "
        f"or a number of {capacity_bits(most)} bits"
    )


def from_shifts(shifts: Sequence[tuple[int, int]]) -> str | int | None:
    """The message, or None for shifts that `to_shifts` never gives."""
    number = sum((down * SIZE + right) * SIZE ** (2 * part) for part, (down, right) in enumerate(shifts))
    first_text = 1 << capacity_bits(len(shifts))
    if number < first_text:
        return number
    rest, kind = divmod(number - first_text, len(BASES))
    data = bytearray()
    while rest:
        rest, byte = divmod(rest - 1, BASES[kind])
        data.append(byte)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return None


def _to_number(message: str | int, arrays: int) -> int | None:
    """The number that stands for the message, or None if it does not fit."""
    first_text = 1 << capacity_bits(arrays)
    if isinstance(message, Integral):
        number = whole(message, "the message", least=0)
        return number if number < first_text else None
    if not isinstance(message, str):
        raise InputError(f"the message must be text or a whole number, not {type(message).__name__}")
    try:
        data = message.encode()[:LONGEST_TEXT]
    except UnicodeEncodeError:
        raise InputError("the message is not valid Unicode text") from None
    kind = int(not message.isascii())
    # Digits count from 1, so that the number also tells the length.
    text = sum((byte + 1) * BASES[kind] ** place for place, byte in enumerate(data))
    number = first_text + text * len(BASES) + kind
    return number if number < _range(arrays) else None


def _range(arrays: int) -> int:
    return SIZE ** (2 * arrays)
