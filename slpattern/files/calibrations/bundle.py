"""All that is saved of one calibration: its formats, its reports and pictures, and its board."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from slpattern.calibration.group.result import GroupCalibration
from slpattern.calibration.results import Calibration
from slpattern.errors import InputError
from slpattern.files import kinds
from slpattern.files.calibrations.ros import check_name
from slpattern.files.calibrations.saving import FOLDERS_FOR_GROUPS, save_calibration, saved_paths
from slpattern.files.calibrations.writing import plain_names
from slpattern.files.export import export
from slpattern.files.images.stills import write_image
from slpattern.files.outputs import check_outputs, make_folder
from slpattern.files.results import reports, summaries
from slpattern.files.specs import SUFFIX, load_spec
from slpattern.pattern.spec import Spec


@dataclass
class Saved:
    paths: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Outputs:
    """What was not asked for is None."""

    formats: Mapping[str, Path | None]
    shape: Path | None = None
    pictures: Path | None = None
    pdf: Path | None = None
    json: Path | None = None
    name: str = "camera"
    """Of a single camera."""
    cameras: Sequence[str] = ()
    """The names in a group."""

    def prepare(self, inputs: Iterable[str | os.PathLike[str] | None]) -> None:
        """Find what would stop the saving before the long work, not after it.

        Only the shape may replace an input: it is added to the board's own spec.
        """
        for path, suffix, what in (
            (self.shape, SUFFIX, "the shape is saved in a spec"),
            (self.pdf, ".pdf", "the report is a PDF"),
            (self.json, ".json", "the findings are JSON"),
        ):
            if path and path.suffix.lower() != suffix:
                raise InputError(f"cannot write {path}: {what}, so end its name with {suffix}")
        if self.formats.get("ros"):
            check_name(self.name)
        folders = [self.formats.get(each) for each in FOLDERS_FOR_GROUPS] if self.cameras else []
        for folder in filter(None, [self.pictures, *folders]):
            make_folder(folder)
        files = [*self._format_files(), (self.pdf, kinds.PDF), (self.json, summaries.KIND)]
        check_outputs([*files, *self._picture_files().values()], inputs)
        check_outputs([*files, (self.shape, kinds.SPEC)])

    def require_board(self, board: Spec) -> None:
        """Refuse to put this board's shape over the spec of another."""
        if self.shape and _holds_other(self.shape, board):
            raise InputError(
                f"will not write over {self.shape}: it is the spec of another board; choose another name"
            )

    def save(self, result: Calibration | GroupCalibration, *, identified: Spec | None = None) -> Saved:
        """What fails does not stop the rest. An `identified` board is saved beside the first format."""
        writers: dict[Path, Callable[[Path], Iterable[str] | None]] = {
            path: partial(save_calibration, calibration=result, format=each, name=self.name)
            for each, path in self.formats.items()
            if path
        }
        if identified:
            beside = next(iter(writers)).with_name(identified.label + SUFFIX)
            if not beside.exists():  # the user may have put a measured pitch into it
                writers[beside] = partial(_save_spec, identified)
        if self.shape:
            writers[self.shape] = partial(_save_spec, result.board)
        for path in filter(None, [self.pdf, self.json]):
            writers[path] = partial(reports.save_report, calibration=result)
        drawings = summaries.drawings(result)
        writers |= {
            path: partial(_save_picture, drawings[key]) for key, path in self._picture_files().items()
        }
        saved = Saved()
        for path, write in writers.items():
            try:
                saved.warnings += write(path) or ()
                saved.paths.append(path)
            except InputError as error:
                saved.errors.append(str(error))
        return saved

    def _format_files(self) -> list[tuple[Path, str]]:
        return [
            (file, kinds.TABLE if format == "mrcal" else kinds.CALIBRATION)
            for format, path in self.formats.items()
            if path
            for file in (saved_paths(path, format, self.cameras) if self.cameras else [path])
        ]

    def _picture_files(self) -> dict[tuple[str, str], Path]:
        """By the keys of `drawings`."""
        if not self.pictures:
            return {}
        whole = summaries.PICTURES_OF_GROUP if self.cameras else summaries.PICTURES
        return {("", name): self.pictures / f"{name}.png" for name in whole} | {
            (camera, name): self.pictures / f"{plain}-{name}.png"
            for camera, plain in zip(self.cameras, plain_names(self.cameras), strict=True)
            for name in summaries.PICTURES_OF_MEMBER
        }


def _holds_other(path: Path, board: Spec) -> bool:
    with suppress(InputError):
        return replace(load_spec(path), shape=None) != replace(board, shape=None)
    return False


def _save_spec(board: Spec, path: Path) -> None:
    export(board, path, overwrite=True)


def _save_picture(draw: Callable[[], np.ndarray], path: Path) -> None:
    write_image(path, draw())
