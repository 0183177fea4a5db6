"""A rig's place in a room, as a matrix in a file."""

from __future__ import annotations

import os
import re

import numpy as np

from slpattern.files.calibrations.entries import Entry, blaming
from slpattern.files.calibrations.parsing import parse
from slpattern.files.calibrations.poses import whole_pose
from slpattern.files.text import read_text

_KEY = "room_from_camera"
_MOST_BYTES = 1 << 20
_COMMENT = re.compile(r"[#%].*")


def load_place(path: str | os.PathLike[str]) -> np.ndarray:
    """(4, 4) from its 16 numbers or its first 12, row by row; or from its entry in YAML or JSON."""
    text = read_text(path, most_bytes=_MOST_BYTES)
    with blaming(f"{path}: "):
        if re.search(rf"{_KEY}\"?\s*:", _COMMENT.sub("", text)):
            return whole_pose(Entry(_KEY, parse(text).get(_KEY, [])))
        numbers = _COMMENT.sub("", text)
        if "." not in numbers and len(re.findall(r"[^\s;]+", numbers)) in (12, 16):
            numbers = re.sub(r"(?<=\d),(?=\d)", ".", numbers)  # decimal commas
        return whole_pose(Entry("the matrix", [*re.findall(r"""[^\s,;\[\]()"']+""", numbers)]))
