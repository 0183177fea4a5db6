"""Entries as text: YAML as OpenCV and ROS write it, and values that YAML and TOML both read."""

from __future__ import annotations

import json
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from slpattern.errors import InputError
from slpattern.geometry.camera import Camera
from slpattern.geometry.lenses import RATIONAL

Entries = Mapping[str, "int | float | str | np.ndarray | Sequence[Entries]"]


def plain_names(names: Iterable[str]) -> list[str]:
    """In the letters that ROS and every file system allow, and numbered if that makes two alike."""
    plain = [re.sub(r"\W", "_", name, flags=re.ASCII) or "_" for name in names]
    if len({name.lower() for name in plain}) == len(plain):
        return plain
    return [f"{name}_{number}" for number, name in enumerate(plain)]


def require_plain(camera: Camera, program: str) -> None:
    if len(camera.distortion) > RATIONAL.count or camera.matrix[0, 1]:
        raise InputError(f"{program} has no model for a lens with skew, or with more than 8 coefficients")


def opencv_yaml(entries: Entries) -> str:
    """Text that OpenCV 4 and 5 both read. A 1-D array is written as one row."""
    return "%YAML:1.0\n---\n" + _lines(entries, " !!opencv-matrix", "  dt: d\n")


def ros_yaml(entries: Entries) -> str:
    """Plain YAML, with matrices as ROS writes them."""
    return _lines(entries, "", "")


def inline(value: int | float | str | Sequence[object] | np.ndarray) -> str:
    """As YAML and TOML both read it.

    Floats keep every bit, and the point without which YAML takes 1e-05 for a word.
    """
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, float):
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value)))
    return str(value) if isinstance(value, int) else f"[{', '.join(map(inline, np.asarray(value).tolist()))}]"


def _lines(entries: Entries, tag: str, element_type: str) -> str:
    text = ""
    for key, value in entries.items():
        if isinstance(value, np.ndarray):
            rows, cols = np.atleast_2d(value).shape
            data = ",\n          ".join(inline(row)[1:-1] for row in np.atleast_2d(value))
            text += f"{key}:{tag}\n  rows: {rows}\n  cols: {cols}\n{element_type}  data: [ {data} ]\n"
        elif isinstance(value, str | int | float):
            plain = isinstance(value, str) and not key.endswith("name")  # a name is the user's text
            text += f"{key}: {value if plain else inline(value)}\n"
        else:
            text += f"{key}:\n" + "".join(
                "  -\n" + textwrap.indent(_lines(each, tag, element_type), "    ") for each in value
            )
    return text
