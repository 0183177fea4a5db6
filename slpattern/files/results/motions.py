"""An alignment as JSON, ITK and PLY, and the frames of a track as CSV. docs/alignment.md describes them."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from slpattern.errors import InputError, require_type
from slpattern.files import kinds
from slpattern.files.atomic import blaming, write_bytes
from slpattern.files.meshes.dispatch import save_mesh
from slpattern.files.outputs import check_outputs
from slpattern.files.results.tables import as_text
from slpattern.files.text import read_text
from slpattern.geometry.findings import as_dicts
from slpattern.geometry.mesh import Shape, as_mesh
from slpattern.registration.surfaces.alignment import AXES, Alignment
from slpattern.registration.tracking import TrackedFrame

FORMAT = "slpattern alignment"
VERSION = 1

_UNITS = ("mm",) * 3 + ("deg",) * 3
COLUMNS = (
    *("image", "frame", "time_s", "status"),
    *(f"{axis}_{unit}" for axis, unit in zip(AXES, _UNITS, strict=True)),
    *("height_mm", "within_tolerance", "exceeded", "undetermined"),
    *(f"{axis}_sigma_{unit}" for axis, unit in zip(AXES, _UNITS, strict=True)),
    *("overlap", "rms_mm", "reason"),
)
_FIELDS = (
    *("reason", "warnings", "subject", "reference_from_moving", "convention", "about_mm", "shift_mm"),
    *("angles_deg", "shift_sigma_mm", "angle_sigma_deg", "undetermined", "overlap", "rms_mm"),
    "covariance",
)
_MOST_GUESS_BYTES = 1 << 20
_PLAIN_NUMBERS = str.maketrans(dict.fromkeys('[],;"', " ") | {"\N{MINUS SIGN}": "-"})


def save_alignment(path: str | os.PathLike[str], alignment: Alignment) -> None:
    """Save a result as JSON, with null for each number that is not known.

    If the name ends in .tfm, save its matrix as an ITK transform, as 3D Slicer and SimpleITK read it.
    """
    require_type(Alignment, alignment=alignment)
    is_transform = kinds.kind_of_name(Path(path)) == kinds.TRANSFORM
    check_outputs([(Path(path), kinds.TRANSFORM if is_transform else "alignment")])
    if is_transform and not alignment:
        raise InputError(f"cannot write {path}: there is no alignment, since {alignment.reason}")
    write_bytes(path, (_as_itk(alignment) if is_transform else _as_json(alignment)).encode())


def save_distances(path: str | os.PathLike[str], moving: Shape, alignment: Alignment) -> None:
    """Save the moving surface in the reference's frame, as PLY with each point's `distance_mm`."""
    aligned = as_mesh(moving, "the moving surface").moved(alignment.reference_from_moving)
    save_mesh(path, aligned, scalars={"distance_mm": alignment.distances_mm})


def load_guess(path: str | os.PathLike[str]) -> np.ndarray:
    """(4, 4) reference_from_moving, from a saved alignment or from 16 numbers, row by row."""
    text = read_text(path, most_bytes=_MOST_GUESS_BYTES)
    version = VERSION
    try:
        if text.lstrip().startswith("{"):
            saved = json.loads(text)
            matrix = np.array(saved["reference_from_moving"], float)
            version = int(saved.get("version", 1))
        else:
            matrix = np.array(text.translate(_PLAIN_NUMBERS).split(), float)
        matrix = matrix.reshape(4, 4)
    except (ValueError, TypeError, KeyError, RecursionError, OverflowError):
        raise InputError(
            f"{path} holds neither a saved alignment nor the 16 numbers of a 4×4 matrix"
        ) from None
    if version > VERSION:
        raise InputError(
            f"{path} has version {version}, and this slpattern reads up to {VERSION}; upgrade slpattern"
        )
    if not np.isfinite(matrix).all():
        raise InputError(f"{path} has no matrix: its numbers are missing, as after an alignment that failed")
    return matrix


class MotionWriter:
    """Writes each row out at once, so that an interrupted run loses none.

    An earlier file of the name stays until there is a first row.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self._file: BinaryIO | None = None
        check_outputs([(self._path, kinds.TABLE)])

    def add(self, image: str, number: int, frame: TrackedFrame) -> None:
        """`image` names the frame's source, and `number` counts frames from 0."""
        with blaming(self._path):
            if self._file is None:
                self._file = open(self._path, "wb")  # noqa: SIM115
                self._file.write(_line(COLUMNS))
            self._file.write(_row(image, number, frame))
            self._file.flush()

    def __enter__(self) -> MotionWriter:
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            with suppress(OSError):  # all is flushed, or else `add` has said why not
                self._file.close()


def save_motion(path: str | os.PathLike[str], frames: Iterable[tuple[str, TrackedFrame]]) -> None:
    """Save (name of an image, its frame) as CSV, all at once."""
    check_outputs([(Path(path), kinds.TABLE)])
    rows = (_row(image, number, frame) for number, (image, frame) in enumerate(frames))
    write_bytes(path, b"".join([_line(COLUMNS), *rows]))


def _as_json(alignment: Alignment) -> str:
    entries = {"format": FORMAT, "version": VERSION}
    entries |= {name: _plain(getattr(alignment, name)) for name in _FIELDS}
    entries["findings"] = as_dicts([alignment.reason, *alignment.warnings])
    lines = ",\n".join(f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in entries.items())
    return f"{{\n{lines}\n}}\n"


def _as_itk(alignment: Alignment) -> str:
    """ITK's transforms go from the fixed space to the moving one, since they serve to resample images."""
    moving_from_reference = np.linalg.inv(alignment.reference_from_moving)
    parameters = [*moving_from_reference[:3, :3].ravel(), *moving_from_reference[:3, 3]]
    return (
        "#Insight Transform File V1.0\n"
        "#Transform 0\n"
        "Transform: AffineTransform_double_3_3\n"
        f"Parameters: {' '.join(f'{each:z.17g}' for each in parameters)}\n"
        "FixedParameters: 0 0 0\n"
    )


def _row(image: str, number: int, frame: TrackedFrame) -> bytes:
    found = frame.alignment
    _, values, sigmas, _ = zip(*found.axes(), strict=True)
    return _line(
        [
            *(as_text(image), str(number), _fixed(frame.time_s, 6), "ok" if frame else "bad"),
            *map(_fixed, [*values, frame.height_mm]),
            "" if frame.within_tolerance is None else f"{frame.within_tolerance:d}",
            *(" ".join(frame.exceeded), " ".join(found.undetermined)),
            *map(_fixed, [*sigmas, found.overlap, found.rms_mm]),
            as_text(frame.reason),
        ]
    )


def _line(fields: Iterable[str]) -> bytes:
    return (",".join(fields) + "\n").encode(errors="replace")


def _fixed(value: float | None, decimals: int = 4) -> str:
    return f"{value:z.{decimals}f}" if value is not None and math.isfinite(value) else ""


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, str):
        return value
    return float(value) if math.isfinite(value) else None
