"""Images, videos and tables of points, from a file through an `Undistorter` to another file."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from slpattern.compute.threads import usable_cores
from slpattern.errors import InputError, require_type
from slpattern.files import kinds
from slpattern.files.atomic import write_bytes
from slpattern.files.calibrations.writing import opencv_yaml
from slpattern.files.formats import VIDEO, VIDEO_SUFFIXES, file_format
from slpattern.files.images.batch import PIXELS_IN_FLIGHT, Outcome, unique_stems
from slpattern.files.images.moments import SPLITS, halves
from slpattern.files.images.photographs import orientation, write_photograph
from slpattern.files.images.sources import find_files
from slpattern.files.images.stills import read_image
from slpattern.files.images.video import frame_count, video_frames
from slpattern.files.outputs import check_outputs
from slpattern.files.results.points import DECIMALS
from slpattern.files.results.tables import format_rows, is_table, read_table
from slpattern.geometry.findings import Finding
from slpattern.geometry.rectification import Rectification
from slpattern.geometry.undistortion import Undistorter
from slpattern.progress import Progress, part

_KEPT_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".mp4", ".m4v", ".mov", ".mkv", ".avi")


class SplitFrames:
    """Rectifies frames that hold both cameras of a pair, and keeps them so."""

    def __init__(self, pair: Rectification, split: str) -> None:
        self.camera = pair.first.camera
        self._pair = pair
        self._split = split

    def image(self, image: np.ndarray) -> np.ndarray:
        return np.concatenate(self._pair.images(*halves(image, self._split)), SPLITS[self._split][0])

    def points(self, image_points: np.ndarray) -> np.ndarray:
        raise InputError("points need a table for each camera, and no --split")


def undistort_file(
    undistorter: Undistorter,
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    *,
    progress: Progress | None = None,
) -> tuple[Finding, ...]:
    """Undistort or rectify an image, a video, or the columns x and y of a CSV. Gives any warnings.

    A video keeps its times, its sound and its depth, and is written as H.264. Frames that are damaged are
    left out. `progress(done, total)` counts its frames.
    """
    require_type(Undistorter, undistorter=undistorter)
    check_outputs([(Path(target), kind_of_source(Path(source)))], [source])
    return tuple(_convert(undistorter, Path(source), Path(target), part(progress)))


def undistort_files(
    undistorter: Undistorter | SplitFrames, targets: dict[Path, Path], *, progress: Progress | None = None
) -> Iterator[Outcome[list[Finding]]]:
    """From each source to its target, on all cores. An outcome has the warnings, or an error."""

    def convert(source: Path, stage: Progress) -> Outcome[list[Finding]]:
        try:
            return Outcome(str(source), source.stem, _convert(undistorter, source, targets[source], stage))
        except InputError as error:
            return Outcome(str(source), source.stem, error=str(error))

    stages = {
        path: part(progress, n / len(targets), (n + 1) / len(targets)) for n, path in enumerate(targets)
    }
    workers = np.clip(PIXELS_IN_FLIGHT // np.prod(undistorter.camera.size), 1, usable_cores())
    pool = ThreadPoolExecutor(int(workers))
    try:
        stills = [path for path in targets if kind_of_source(path) != VIDEO]  # a video takes all cores itself
        futures = {path: pool.submit(convert, path, part(None)) for path in stills}
        for source, stage in stages.items():
            yield futures[source].result() if source in futures else convert(source, stage)
            stage(1, 1)
    finally:
        pool.shutdown(cancel_futures=True)


def find_sources(inputs: Iterable[str]) -> tuple[list[Path], list[str]]:
    """The images, videos and tables that these names stand for; and an error for each that gives none."""
    names = list(inputs)
    files, failures = find_files(name for name in names if not is_table(name))
    return [*files, *dict.fromkeys(Path(name) for name in names if is_table(name))], [e for _, e in failures]


def targets_in(folder: Path, sources: Sequence[Path]) -> dict[Path, Path]:
    """Each keeps its name, and its format if that can be written."""
    others = {kinds.TABLE: ".csv", VIDEO: ".mp4", kinds.PICTURE: ".png"}
    endings = [p.suffix if p.suffix.lower() in _KEPT_SUFFIXES else others[kind_of_source(p)] for p in sources]
    names = zip(sources, unique_stems(sources), endings, strict=True)
    return {source: folder / f"{stem}{ending}" for source, stem, ending in names}


def kind_of_source(path: Path) -> str:
    """A table, a video or a picture. What cannot be read is judged by its name, and refused later."""
    if is_table(path):
        return kinds.TABLE
    try:
        return VIDEO if file_format(path) == VIDEO else kinds.PICTURE
    except InputError:
        return VIDEO if path.suffix.lower() in VIDEO_SUFFIXES else kinds.PICTURE


def save_rectification(path: Path, pair: Rectification) -> None:
    """For `cv2.FileStorage`, under the names that `cv2.stereoRectify` gives them."""
    width, height = pair.first.camera.size
    matrices = {name: getattr(pair, name) for name in ("R1", "R2", "P1", "P2", "Q")}
    write_bytes(path, opencv_yaml({"image_width": width, "image_height": height, **matrices}).encode())


def _convert(
    undistorter: Undistorter | SplitFrames, source: Path, target: Path, progress: Progress
) -> list[Finding]:
    def straighten(image: np.ndarray) -> np.ndarray:
        try:
            return undistorter.image(image)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    kind = kind_of_source(source)
    if kind == kinds.TABLE:
        return _convert_table(undistorter.points, source, target)
    if kind == VIDEO:
        return _convert_video(straighten, source, target, progress)
    write_photograph(target, straighten(read_image(source)), orientation=orientation(source))
    return []


def _convert_video(
    straighten: Callable[[np.ndarray], np.ndarray], source: Path, target: Path, progress: Progress
) -> list[Finding]:
    from slpattern.files.images.recording import recording  # PyAV is slow to import

    total = frame_count(source)
    losses = []
    with recording(target, source) as video:
        for frame in video_frames(source, colour=True):
            progress(frame.number, max(total, frame.number + 1))
            if frame.image is None:
                losses.append(Finding("frames_lost", frame.error, first_frame=frame.number))
            else:
                video.add(straighten(frame.image), frame.time_s or 0.0)
    return [*losses, *video.warnings]


def _convert_table(move: Callable[[np.ndarray], np.ndarray], source: Path, target: Path) -> list[Finding]:
    """The other columns are kept. A column sigma grows with the image around its point."""
    table = read_table(source, ("x", "y"))
    given = np.column_stack([table.numbers("x"), table.numbers("y")])
    moved = move(given)
    changed = {"x": moved[:, 0], "y": moved[:, 1]}
    if "sigma" in table:
        steps = np.hstack([move(given + step) - moved for step in np.eye(2)])
        changed["sigma"] = table.numbers("sigma") * np.sqrt((steps**2).sum(axis=1) / 2)
    columns: list[Sequence[str | float]] = list(zip(*table.rows, strict=True)) or [()] * len(table.header)
    for name, values in changed.items():
        columns[table.index(name)] = values.tolist()
    write_bytes(target, format_rows([table.header, *zip(*columns, strict=True)], DECIMALS))
    count = int((np.isfinite(given).all(axis=1) & np.isnan(moved[:, 0])).sum())
    text = f"{source}: {count} points are left empty. They lie past 90°, or where the lens model has no ray."
    return [Finding("points_without_ray", text, count=count)] if count else []
