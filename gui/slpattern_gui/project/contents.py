"""What a project holds. The names of these fields are the keys of its file, so they never change.

A new field needs a default, which older files get. If an older release must not ignore it, raise the version.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated
from weakref import WeakKeyDictionary

import numpy as np

import slpattern as sl

Image = Annotated[np.ndarray, "image"]
"""Grey or RGB."""
Device = sl.Camera | sl.Rig | sl.CameraGroup

_UV, _XY, _SIGMA, _REGION, _FALSE_ALARM = slice(0, 2), slice(2, 4), 4, 5, 6
_COLUMNS = 7


@dataclass
class Corners:
    """A detection, without its pattern."""

    table: np.ndarray
    """(N, 7): u, v, x, y, sigma, the index of the region, and the chance of a wrong ID or NaN."""
    image_size: tuple[int, int]
    regions: list[tuple[int, int, int, float]] = field(default_factory=list)
    mirrored: bool = False
    negative: bool = False
    reason: str = ""
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, found: sl.Detection) -> Corners:
        """The same object at each call, so that it is written once."""
        if found not in _corners:
            chances = found.false_alarm if len(found.false_alarm) else np.full(len(found), np.nan)
            columns = found.pattern_points, found.image_points, found.sigma, found.region_index, chances
            regions = [(r.corners, r.marks_read, r.marks_wrong, r.false_alarm) for r in found.regions]
            _corners[found] = cls(
                np.column_stack(columns),
                found.image_size,
                regions,
                found.mirrored,
                found.negative,
                found.reason,
                list(found.warnings),
            )
        return _corners[found]

    def detection(self, spec: sl.Spec) -> sl.Detection:
        """Raises `InputError` for corners that this pattern cannot have."""
        table = self.table
        if table.ndim != 2 or table.shape[1] != _COLUMNS:
            raise sl.InputError(f"a table of corners has the shape {table.shape}, not (N, {_COLUMNS})")
        if not np.isin(table[:, _REGION], np.arange(max(len(self.regions), 1))).all():
            raise sl.InputError("a corner belongs to a region that its detection does not have")
        table = table[np.lexsort(table[:, _UV].T)]
        found = sl.Detection.from_points(
            spec.pattern, table[:, _UV], table[:, _XY], image_size=self.image_size, sigma=table[:, _SIGMA]
        )
        chances = table[:, _FALSE_ALARM]
        return replace(
            found,
            region_index=table[:, _REGION].astype(np.int64),
            regions=tuple(sl.Region(*each) for each in self.regions),
            false_alarm=chances if np.isfinite(chances).all() else np.zeros(0),
            mirrored=self.mirrored,
            negative=self.negative,
            reason=self.reason,
            warnings=tuple(self.warnings),
        )


_corners: WeakKeyDictionary[sl.Detection, Corners] = WeakKeyDictionary()


@dataclass
class Photograph:
    """One that was captured has `images`, and one that was opened a `file`."""

    name: str
    corners: list[Corners]
    file: Path | None = None
    frame: int | None = None
    """Its number, if the file is a video."""
    images: dict[str, Image] = field(default_factory=dict)
    spec: sl.Spec | None = None
    """What was looked for, unless the list that holds it says so."""
    virtual: bool = False
    ticked: bool = True


@dataclass
class Summary:
    """A calibration in words."""

    headline: str
    grade: str = ""
    numbers: dict[str, str] = field(default_factory=dict)
    advice: list[str] = field(default_factory=list)
    verdict: str = ""
    details: str = ""


@dataclass
class StoredCalibration:
    """A calibration that comes from a file, and not from a fit in this run."""

    device: Device
    summary: Summary
    name: str = ""
    """Of the file that was opened. It is empty for the result of the views that it is kept with."""


@dataclass
class CalibrationWork:
    """Of one kind. Several cameras have `sources`, or views with an image for each camera."""

    board: sl.Spec
    beam: sl.Spec | None = None
    views: list[Photograph] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)
    split: str | None = None
    measured: str = ""
    """The printed cell or the screen's diagonal, as it was typed."""
    calibration: StoredCalibration | None = None


@dataclass
class KeptScan:
    """A picture with its rig and pattern, or else the file of a mesh."""

    name: str
    stem: str
    points: int
    rig: sl.Rig | None = None
    rig_name: str = ""
    beam: sl.Spec | None = None
    image: Image | None = None
    file: Path | None = None
    frame: int | None = None
    unit: str = "mm"
    saved: bool = False
    virtual: bool = False
    fringes: list[Image] = field(default_factory=list)
    """The other seven of eight frames."""
    merged: bool = True
    """Whether it is ticked for the model."""


@dataclass
class Marks:
    """On a reference. Outlines are pixels of its map."""

    outline: list[tuple[float, float]] | None = None
    height_outline: list[tuple[float, float]] | None = None
    about_mm: tuple[float, float, float] | None = None


@dataclass
class Comparison:
    """Surfaces are given by their place among the project's scans."""

    reference: int | None = None
    subject: int | None = None
    marks: Marks = field(default_factory=Marks)
    tolerances: tuple[str, str] | None = None
    """Of the shifts and the angles, as they were typed."""
    near: bool = False


@dataclass(eq=False)
class KeptModel:
    """A closed mesh, and what was said of it."""

    mesh: sl.Mesh
    words: str = ""
    warnings: list[str] = field(default_factory=list)


@dataclass
class Project:
    """The session fills in the patterns and the rig, and each page its own part."""

    board: sl.Spec
    beam: sl.Spec
    rig: sl.Rig | None = None
    rig_name: str = ""
    practice_rig: sl.Rig | None = None
    owned: sl.Spec | None = None
    """A chessboard or a ChArUco board."""
    decoded: list[Photograph] = field(default_factory=list)
    lens_model: str = ""
    calibrations: dict[str, CalibrationWork] = field(default_factory=dict)
    """By their kind: "camera", "projector" and "several"."""
    scans: list[KeptScan] = field(default_factory=list)
    depth_range: tuple[str, str] = ("", "")
    comparison: Comparison = field(default_factory=Comparison)

    model: KeptModel | None = None

    @property
    def has_work(self) -> bool:
        """Whether it holds more than the settings remember anyway."""
        return bool(self.decoded or self.calibrations or self.scans or self.model)
