"""All that is saved of one calibration: its formats, the board's shape, and its pictures."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from slpattern.calibration.group.result import GroupCalibration
from slpattern.calibration.results import Calibration
from slpattern.errors import InputError
from slpattern.files.calibrations.dispatch import FOLDERS_FOR_GROUPS, save_calibration
from slpattern.files.calibrations.ros import check_name, ros_names
from slpattern.files.export import export
from slpattern.files.images.stills import write_image
from slpattern.files.outputs import check_data_output, check_outputs, make_folder
from slpattern.files.specs import SUFFIX, load_spec
from slpattern.pattern.spec import Spec

_PICTURES = ("coverage", "residuals", "uncertainty", "board")


@dataclass
class Saved:
    paths: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Outputs:
    formats: Mapping[str, Path | None]
    shape: Path | None = None
    pictures: Path | None = None
    name: str = "camera"
    several: bool = False

    def prepare(self, board: Spec, inputs: Iterable[str | os.PathLike[str]]) -> None:
        """Find what would stop the saving before the long work, not after it."""
        in_folders = {each: self.formats.get(each) for each in FOLDERS_FOR_GROUPS if self.several}
        files = [path for each, path in self.formats.items() if path and each not in in_folders]
        for folder in filter(None, [self.pictures, *in_folders.values()]):
            make_folder(folder)
        pictures = [self.pictures / f"{name}.png" for name in _PICTURES] if self.pictures else []
        check_outputs([*files, *pictures], [*inputs, *filter(None, [self.shape])])
        for path in files:
            check_data_output(path)
        if self.formats.get("ros"):
            check_name(self.name)
        if self.shape and self.shape.suffix.lower() != SUFFIX:
            raise InputError(
                f"cannot write {self.shape}: the shape is saved in a spec, so end its name with {SUFFIX}"
            )
        if self.shape and not (self.shape.is_file() and _is_of(self.shape, board)):
            check_data_output(self.shape)

    def save(self, result: Calibration | GroupCalibration) -> Saved:
        """What fails does not stop the rest."""
        saved = Saved()
        writers: dict[Path, Callable[[Path], Iterable[str] | None]] = {
            path: partial(save_calibration, calibration=result, format=each, name=self.name)
            for each, path in self.formats.items()
            if path
        }
        writers |= {self.shape: partial(_save_shape, result.board)} if self.shape else {}
        for name, draw in drawings(result).items() if self.pictures else ():
            writers[Path(self.pictures or "", f"{name}.png")] = partial(_save_picture, draw)
        for path, write in writers.items():
            try:
                saved.warnings += write(path) or ()
                saved.paths.append(path)
            except InputError as error:
                saved.errors.append(str(error))
        return saved


def drawings(result: Calibration | GroupCalibration) -> dict[str, Callable[[], np.ndarray]]:
    """What draws each picture, by the stem of its file."""
    if isinstance(result, Calibration):
        return {name: getattr(result, f"draw_{name}") for name in _PICTURES}
    own = {
        f"{name}-{picture}": getattr(each, f"draw_{picture}")
        for name, each in zip(ros_names(result), result.calibrations.values(), strict=True)
        for picture in ("residuals", "uncertainty")
    }
    return {"layout": result.draw_layout, "coverage": result.draw_coverage, "board": result.draw_board} | own


def _is_of(path: Path, board: Spec) -> bool:
    """Whether a file holds this board's spec, so that writing its shape there loses nothing else."""
    try:
        there = load_spec(path)
    except InputError:
        return False
    if replace(there, shape=None) != replace(board, shape=None):
        raise InputError(f"will not write over {path}: it is the spec of another board; choose another name")
    return True


def _save_shape(board: Spec, path: Path) -> None:
    export(board, path, overwrite=True)


def _save_picture(draw: Callable[[], np.ndarray], path: Path) -> None:
    write_image(path, draw())
