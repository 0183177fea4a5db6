"""The corners that any detector found, from our CSV or from mrcal's corners.vnl."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

import cv2
import numpy as np

from slpattern.decode.detection import Detection
from slpattern.errors import InputError
from slpattern.files.images.batch import Outcome, read_named, split_name
from slpattern.files.images.stills import image_size
from slpattern.files.results.tables import MOST_BYTES, Table, is_table, read_table
from slpattern.files.specs import load_spec
from slpattern.files.text import read_text
from slpattern.geometry.findings import Finding
from slpattern.pattern.chessboards import Chessboard
from slpattern.pattern.pattern import Pattern

_VNLOG = ".vnl"
_USUAL_SIGMA_PX = 0.2  # of a plain detector. Calibration measures the true noise, so only ratios matter
_VIEWS_FOR_LAYOUT = 5
_LEAST_FOR_LAYOUT = 8  # corners; four fit any homography
_MOST_MISFIT = 0.25  # of a view's extent: a fisheye leaves a homography by a tenth, a wrong grid by a half


@dataclass(frozen=True, eq=False)
class CornerList:
    """A row for each corner. Pixels are NaN for one that was not found."""

    table: Table
    images: list[str]
    xy: np.ndarray
    sigma: np.ndarray
    ids: np.ndarray | None
    uv: np.ndarray | None
    is_whole: bool = False
    """Whether each view lists all corners of the board, as mrcal's do."""

    def grid(self) -> tuple[int, int]:
        """The numbers of inner corners across and down, as far as the list shows them."""
        seen = np.isfinite(self.xy).all(axis=1)
        if not seen.any():
            raise InputError(f"{self.table.path} holds no corner")
        if self.uv is not None:
            across, down = np.nan_to_num(self.uv[seen]).max(axis=0)
            return int(across), int(down)
        assert self.ids is not None
        count = int(np.nan_to_num(self.ids).max()) + 1
        widths = [n for n in range(2, min(count // 2, 1000) + 1) if count % n == 0 or not self.is_whole]
        misfits = {width: self._misfit(width) for width in widths}
        width = min(misfits, key=misfits.__getitem__, default=0)
        if not width or misfits[width] > _MOST_MISFIT:
            raise InputError(f"the corners of {self.table.path} are not those of a grid, row by row")
        return width, -(-count // width)

    def views(
        self, pattern: Pattern | Chessboard, size: tuple[int, int] | None = None, glob: str = "*"
    ) -> list[Outcome[list[Detection]]]:
        """As `Batch.decode` gives them, of the images whose names match. `size` may be left to those."""
        rows_by_image = self._rows_by_image(self._is_of(pattern))
        chosen = {name: rows for name, rows in rows_by_image.items() if _matches(name, glob)}
        if not chosen:
            raise InputError(f"{self.table.path} holds no image" + ("" if glob == "*" else f" named {glob}"))
        sizes = dict.fromkeys(chosen, size) if size else self._sizes(list(chosen))
        uv = self._places(pattern)
        return [
            Outcome(name, "", [self._view(pattern, rows, uv, sizes[name])], frame_number=split_name(name)[1])
            for name, rows in chosen.items()
        ]

    def _view(
        self, pattern: Pattern | Chessboard, rows: np.ndarray, uv: np.ndarray, size: tuple[int, int]
    ) -> Detection:
        seen = rows[np.isfinite(self.xy[rows]).all(axis=1)]
        if not len(seen):
            return Detection(pattern, size, reason=Finding("no_corners", "its list has no corners"))
        try:
            found = Detection.from_points(
                pattern, uv[seen], self.xy[seen], image_size=size, sigma=self.sigma[seen]
            )
        except InputError as error:
            raise self.table.error(rows[0], f"of the image {self.images[rows[0]]}, {error}") from None
        mirrored = "mirrored" in self.table and self.table.rows[seen[0]][self.table.index("mirrored")] == "1"
        return replace(found, mirrored=mirrored)

    def _rows_by_image(self, wanted: np.ndarray) -> dict[str, np.ndarray]:
        rows = defaultdict(list)
        for row in np.flatnonzero(wanted):
            rows[self.images[row]].append(row)
        return {name: np.array(each) for name, each in rows.items()}

    def _is_of(self, pattern: Pattern | Chessboard) -> np.ndarray:
        """(N,) whether a row is of the largest copy of this board. `decode --full` lists others too."""
        wanted = np.ones(len(self.xy), bool)
        if "copy" in self.table:
            wanted &= ~(self.table.numbers("copy") > 0)
        names = self.table.texts("spec") if "spec" in self.table else []
        if len(set(names)) > 1:
            own = [name for name in set(names) if _is_spec_of(name, pattern)]
            if not own:
                raise InputError(
                    f"{self.table.path} holds several patterns, and none is known to be this board"
                )
            wanted &= np.isin(names, own)
        return wanted

    def _places(self, pattern: Pattern | Chessboard) -> np.ndarray:
        """(N, 2) (u, v) on the board. A list that has the board on its side is turned."""
        across, down = pattern.cols - 1, pattern.rows - 1
        if self.uv is not None:
            return self.uv
        assert self.ids is not None
        width, height = self.grid()
        is_on_side = (width, height) == (down, across) and across != down
        if not is_on_side and (width != across or height > down or (self.is_whole and height < down)):
            raise InputError(
                f"{self.table.path} has {width}×{height} corners in a view, but the board has "
                f"{across}×{down} inner corners between its {across + 1}×{down + 1} squares"
            )
        row, column = np.divmod(self.ids, width)
        return np.column_stack([row + 1, width - column] if is_on_side else [column + 1, row + 1])

    def _misfit(self, width: int) -> float:
        """How far the fullest views are from a plane grid that is so wide, as a share of their extent."""
        assert self.ids is not None
        seen = np.isfinite(self.xy).all(axis=1) & np.isfinite(self.ids)
        views = sorted(self._rows_by_image(seen).values(), key=len)[-_VIEWS_FOR_LAYOUT:]
        shares: list[float | np.floating] = []
        for rows in (each for each in views if len(each) >= _LEAST_FOR_LAYOUT):
            places = np.column_stack(np.divmod(self.ids[rows], width))
            matrix = cv2.findHomography(places, self.xy[rows])[0]
            fitted = np.inf if matrix is None else cv2.perspectiveTransform(places[None], matrix)[0]
            shares.append(
                np.linalg.norm(fitted - self.xy[rows]) / np.linalg.norm(self.xy[rows] - self.xy[rows].mean(0))
            )
        return float(np.nan_to_num(np.median(np.array(shares or [np.inf])), nan=np.inf))

    def _sizes(self, names: list[str]) -> dict[str, tuple[int, int]]:
        """From the images, where the list says that they are or beside it. Lost ones are as the others."""
        files = {split_name(name)[0]: name for name in names}
        by_file = {file: self._size_of(name) for file, name in files.items()}
        known = [size for size in by_file.values() if size]
        if not known:
            raise InputError(
                f"{self.table.path} does not give the size of its images, and {names[0]} is not there to "
                "tell it; give --image-size WxH"
            )
        usual = max(set(known), key=known.count)
        return {name: by_file[split_name(name)[0]] or usual for name in names}

    def _size_of(self, name: str) -> tuple[int, int] | None:
        folder = Path(self.table.path).parent
        measure: Callable[[str], tuple[int, ...]] = image_size if split_name(name)[1] is None else _frame_size
        for path in (folder / name, Path(name), folder / _portable(name).name):
            with suppress(InputError):
                width, height = measure(str(path))
                return width, height
        return None


def is_corner_list(name: str | os.PathLike[str]) -> bool:
    """Whether a name among those of images is meant as a list of corners."""
    return is_table(name) or os.fspath(name).lower().endswith(_VNLOG)


def read_corner_list(path: str | os.PathLike[str]) -> CornerList:
    """A CSV needs the columns image, x and y, and either id or u and v."""
    if os.fspath(path).lower().endswith(_VNLOG):
        return _read_vnlog(path)
    table = read_table(path, ("image", "x", "y"))
    has_places = "u" in table and "v" in table
    if not has_places and "id" not in table:
        raise InputError(f"{path} needs the column id, or u and v, to tell which corner each row is")
    sigma = table.numbers("sigma") if "sigma" in table else np.full(len(table.rows), np.nan)
    usual = np.median(sigma[sigma > 0]) if (sigma > 0).any() else _USUAL_SIGMA_PX
    images = table.texts("image")
    if "" in images:
        raise table.error(images.index(""), "the image has no name")
    return CornerList(
        table,
        images,
        _columns(table, "x", "y"),
        np.where(np.isnan(sigma) | (sigma == 0), usual, sigma),
        None if has_places else table.numbers("id"),
        _columns(table, "u", "v") if has_places else None,
    )


def _read_vnlog(path: str | os.PathLike[str]) -> CornerList:
    """Each image has a row for every corner, or one empty row. A corner's weight is 2 ** −level."""
    table = Table(path, [], [], [])
    for number, line in enumerate(read_text(path, most_bytes=MOST_BYTES).split("\n"), start=1):
        data, _, comment = line.partition("#")
        if data.strip():
            table.rows.append(data.split())
            table.lines.append(number)
        elif not (table.header or table.rows) and {"x", "y"} <= set(comment.lower().split()):
            table.header.extend(comment.split())
    if "filename" not in table:
        raise InputError(f"{path} lacks mrcal's first line, '# filename x y level'")
    for row, fields in enumerate(table.rows):
        if len(fields) != len(table.header) and set(fields[1:]) != {"-"}:
            raise table.error(row, f"it has {len(fields)} fields, and the header has {len(table.header)}")
        fields += ["-"] * len(table.header)
    weights = np.ones(len(table.rows))
    if "level" in table:
        levels = table.numbers("level")
        weights = np.where(levels >= 0, 0.5 ** abs(levels), 0)
    elif "weight" in table:
        weights = table.numbers("weight")
    xy = np.where(weights[:, None] > 0, _columns(table, "x", "y"), np.nan)
    sigma = _USUAL_SIGMA_PX / np.where(weights > 0, weights, 1)
    images = table.texts("filename")
    return CornerList(table, images, xy, sigma, _running_numbers(table, images), None, is_whole=True)


def _running_numbers(table: Table, images: list[str]) -> np.ndarray:
    """(N,) of each row among those of its image, which must all have as many."""
    counts: dict[str, int] = defaultdict(int)
    numbers = np.zeros(len(images))
    for row, name in enumerate(images):
        numbers[row] = counts[name]
        counts[name] += 1
    boards = [count for count in counts.values() if count > 1]
    usual = max(set(boards), key=boards.count, default=1)
    for name in (name for name, count in counts.items() if count not in (1, usual)):
        raise table.error(
            images.index(name), f"{name} has {counts[name]} rows, and other images have {usual}"
        )
    return numbers


def _columns(table: Table, *names: str) -> np.ndarray:
    return np.column_stack([table.numbers(name) for name in names])


def _portable(name: str) -> PurePosixPath:
    """A list may come from another system."""
    return PurePosixPath(name.replace("\\", "/"))


def _matches(name: str, glob: str) -> bool:
    """As mrcal matches them, by the end of the path. A folder stands for all that is in it."""
    path, wanted = str(_portable(name)), str(_portable(glob))
    return any(fnmatchcase(f"/{path}", f"*/{wanted.lstrip('/')}{rest}") for rest in ("", "/*", "#*"))


def _frame_size(name: str) -> tuple[int, ...]:
    return read_named(f"{split_name(name)[0]}#0").shape[1::-1]


def _is_spec_of(name: str, pattern: Pattern | Chessboard) -> bool:
    with suppress(InputError):
        return bool(load_spec(name).pattern == pattern)
    return False
