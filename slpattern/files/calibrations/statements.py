"""What a user tells of a file that leaves something open: by arguments, or by entries added to the file."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from slpattern.errors import InputError
from slpattern.files.calibrations.entries import Entry
from slpattern.files.calibrations.parsing import Tree
from slpattern.files.units import UNITS_MM
from slpattern.geometry.lenses import LensModel

LENGTH_UNIT = "length_unit"
USE_CAMERA = "use_camera"
POSE_DIRECTION = "pose_direction"
BASED_ON = "based_on"

_SPELT_OUT = {"millimet": "mm", "centimet": "cm", "met": "m", "inch": "in", "micromet": "um"}


@dataclass(frozen=True)
class Statements:
    model: LensModel | None = None
    unit_mm: float | None = None
    image_size: tuple[int, int] | None = None
    camera: str = ""
    poses_lead_to_camera: bool | None = None
    """Whether R and T are as OpenCV has them, and not the inverse."""

    def with_those_of(self, tree: Tree) -> Statements:
        """These, and for what they leave open, the file's."""
        unit_mm = self.unit_mm
        if unit_mm is None and (entry := _added(tree, LENGTH_UNIT)):
            unit_mm = length_mm(entry.text(), LENGTH_UNIT)
        for key in ("unit", "units"):  # scripts also use these for other things
            if unit_mm is None and isinstance(word := tree.get(key), str) and word.isalpha():
                with suppress(InputError):
                    unit_mm = length_mm(word, key)
        chosen = _added(tree, USE_CAMERA)
        camera = self.camera or (chosen.text() if chosen else "")
        to_camera = self.poses_lead_to_camera
        if to_camera is None and (entry := _added(tree, POSE_DIRECTION)):
            if entry.text() not in ("to_camera", "from_camera"):
                raise InputError(
                    f"{POSE_DIRECTION} must be to_camera or from_camera, not {entry.text()!r:.40}"
                )
            to_camera = entry.text() == "to_camera"
        return replace(self, unit_mm=unit_mm, camera=camera, poses_lead_to_camera=to_camera)


def length_mm(unit: str | float, name: str) -> float:
    """Of a unit that is named, or that is given in millimetres, such as the side of a board's square."""
    word = str(unit).lower()
    word = next((short for start, short in _SPELT_OUT.items() if word.startswith(start)), word)
    with suppress(ValueError):
        length = UNITS_MM.get(word) or float(word)
        if 0 < length < math.inf:
            return length
    raise InputError(f"{name} must be one of {', '.join(UNITS_MM)}, or a length in mm, not {unit!r:.40}")


def _added(tree: Tree, key: str) -> Entry | None:
    """A line that is added at the end of a TOML file falls into its last table, so all maps are searched."""
    if key in tree:
        return Entry(key, tree[key])
    inner = (_added(value, key) for value in tree.values() if isinstance(value, dict))
    return next(filter(None, inner), None)
