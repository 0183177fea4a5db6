"""Choosing the views that a calibration uses, and refusing sets that cannot give one."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import cv2
import numpy as np

from slpattern.calibration.corners import Corners
from slpattern.errors import InputError
from slpattern.geometry.findings import Finding
from slpattern.geometry.residuals import image_scale

LEAST_VIEWS = 3  # two fix a lens, and leave none to check it with
MOST_VIEWS = 200  # more add time, and little that these have not shown

SAME_VIEW = 0.01
"""Views nearer than this, in radians of tilt and image diagonals of position, share their errors."""
OTHER_POSE = 0.15

_ENOUGH_STILL = 8  # with so many still poses, all `OTHER_POSE` apart, no moving frame is used
_STILL_PX, _FAST_PX = 0.5, 20.0  # from frame to frame; a shutter shears the first by about 0.1 px
_SAMPLE = 100  # corners that tell how a board is held
_NAMED = 3  # views that a message names
_MOST_REASONS = 6  # lines about the views that were left out
_FEW = 0.25  # of the views: fewer of another size are accidents


@dataclass
class Selection:
    """The views that were given, by index, and why some are not used."""

    names: Sequence[str]
    left_out: dict[int, str] = field(default_factory=dict)
    advice: list[Finding] = field(default_factory=list)

    @classmethod
    def of(cls, count: int, names: Sequence[str] | None, noun: str) -> Selection:
        if names is not None and len(names) != count:
            raise InputError(f"there are {count} {noun}s, but {len(names)} names")
        return cls([f"{noun} {n + 1}" for n in range(count)] if names is None else [str(n) for n in names])

    @property
    def used(self) -> list[int]:
        return [index for index in range(len(self.names)) if index not in self.left_out]

    def leave_out(self, index: int, why: str) -> None:
        """An empty reason leaves the view in; of several, the first counts."""
        if why:
            self.left_out.setdefault(index, why)

    def listed(self, indices: Sequence[int]) -> str:
        """The first few names."""
        names = _without_folder(self.names)
        return _listed([names[index] for index in indices])

    def require_enough(self) -> None:
        if len(self.used) < LEAST_VIEWS:
            raise InputError(
                f"too few views: {len(self.used)} of {len(self.names)} can be used, and {LEAST_VIEWS} are "
                "needed. Take about ten, with the board tilted a different way in each."
            )

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Add the views that were left out to any refusal, since it may be for want of them."""
        try:
            yield
        except InputError as error:
            raise InputError("\n  ".join([str(error), *left_out_lines(self.left_out, self.names)])) from None


def left_out_lines(left_out: Mapping[int, str], names: Sequence[str]) -> list[str]:
    """A line for each kind of reason, the commonest first. A `Finding`'s kind is its code."""
    names = _without_folder(names)
    kinds = defaultdict(list)
    for index, why in sorted(left_out.items()):
        kinds[why.code if isinstance(why, Finding) else why].append(index)
    groups = sorted(kinds.values(), key=len, reverse=True)
    lines = []
    for first, *others in groups[:_MOST_REASONS]:
        if len(others) >= _NAMED:
            lines.append(f"Left out {len(others) + 1}, such as {names[first]}: {left_out[first]}")
        elif all(left_out[index] == left_out[first] for index in others):
            lines.append(f"Left out {_listed([names[n] for n in (first, *others)])}: {left_out[first]}")
        else:
            lines += [f"Left out {names[index]}: {left_out[index]}" for index in (first, *others)]
    if rest := sum(map(len, groups[_MOST_REASONS:])):
        lines.append(f"Left out {rest} more, for other reasons")
    return lines


def choose_views(views: Sequence[Corners], selection: Selection) -> None:
    """Leave out the views of one camera that cannot be used or add nothing."""
    for index, view in enumerate(views):
        selection.leave_out(index, view.fault)
    common_size(views, selection)
    settle_mirrors(views, selection)
    spread_out(views, selection)
    selection.require_enough()


def turned_upright(views: Sequence[Corners], turned: Collection[int]) -> list[Corners]:
    """With those that were upside down turned by 180°."""
    return [view.upside_down() if index in turned else view for index, view in enumerate(views)]


def speeds_px(views: Sequence[Corners]) -> np.ndarray:
    """How far the board moves to the frames beside each one; infinite if they are no frames of a video."""
    steps = np.array([np.nan, *map(step_px, views, views[1:]), np.nan])
    return np.nan_to_num(np.fmax(steps[:-1], steps[1:]), nan=np.inf, posinf=np.inf)


def common_size(views: Sequence[Corners], selection: Selection) -> tuple[int, int]:
    """The size of the images in use. A few of another size are left out, and more are refused."""
    selection.require_enough()
    sizes = Counter(views[index].image_size for index in selection.used)
    (usual, count), *others = sizes.most_common()
    if sizes.total() - count >= _FEW * sizes.total():
        size = others[0][0]
        odd = [index for index in selection.used if views[index].image_size == size]
        remedy = (
            "Use files that no program has turned" if size == usual[::-1] else "Calibrate each size alone"
        )
        raise InputError(
            f"the images have mixed sizes: {count} of {usual[0]}×{usual[1]} pixels, "
            f"but {size[0]}×{size[1]} in {selection.listed(odd)}. {remedy}."
        )
    for index in selection.used:
        selection.leave_out(index, other_size(views[index].image_size, usual))
    return usual


def other_size(size: tuple[int, int], usual: tuple[int, int]) -> str:
    """Why an image does not go with the others; empty if it does."""
    if size == usual:
        return ""
    text = f"it has {size[0]}×{size[1]} pixels, and the others {usual[0]}×{usual[1]}"
    return Finding("other_size", text, size_px=size, usual_size_px=usual)


def settle_mirrors(views: Sequence[Corners], selection: Selection) -> None:
    """Keep either the plain or the mirrored views: an image that software has flipped has another centre."""
    mirrored = [index for index in selection.used if views[index].mirrored]
    plain = [index for index in selection.used if not views[index].mirrored]
    if len(mirrored) > len(plain):
        text = (
            f"The views are mirrored ({selection.listed(mirrored)}). If the camera flips its images, as many "
            "do for selfies, this calibration holds only for flipped images."
        )
        selection.advice.append(Finding("views_mirrored", text, views=mirrored))
        why = Finding("not_mirrored", "it is not mirrored, and most views are")
        selection.left_out |= dict.fromkeys(plain, why)
    elif mirrored:
        text = f"Mirrored views were left out: {selection.listed(mirrored)}."
        selection.advice.append(Finding("some_views_mirrored", text, views=mirrored))
        selection.left_out |= dict.fromkeys(mirrored, Finding("mirrored", "it is mirrored"))


def spread_out(views: Sequence[Corners], selection: Selection, most: int = MOST_VIEWS) -> None:
    """Keep the views that differ most from one another, preferring still ones with many sharp corners."""
    used = np.array(selection.used)
    features = np.array([pose_features(views[index]) for index in used])
    speeds = speeds_px(views)[used] / image_scale(views[used[0]].image_size)
    still = speeds < _STILL_PX
    still_poses = _most_different(features[still], np.ones(still.sum()), _ENOUGH_STILL, OTHER_POSE)
    if len(still_poses) == _ENOUGH_STILL:
        selection.left_out |= dict.fromkeys(used[~still].tolist(), Finding("moving", "the board was moving"))
        used, features, speeds = used[still], features[still], speeds[still]
    worth = np.array([np.sqrt(len(views[index])) / np.median(views[index].sigma) for index in used])
    worth /= 1 + np.minimum(speeds, _FAST_PX) / _STILL_PX
    alike = np.delete(used, _most_different(features, worth, most, SAME_VIEW)).tolist()
    selection.left_out |= dict.fromkeys(
        alike, Finding("same_pose", "other views show the board much the same way")
    )


def _most_different(features: np.ndarray, worth: np.ndarray, most: int, least_apart: float) -> list[int]:
    distances = np.full(len(features), np.finfo(np.float32).max, float)
    chosen: list[int] = []
    while len(chosen) < most and distances.max(initial=0) > least_apart:
        chosen.append(int(np.argmax(distances * worth * (distances > least_apart))))
        distances = np.minimum(distances, np.linalg.norm(features - features[chosen[-1]], axis=1))
    return chosen


def step_px(before: Corners, after: Corners) -> float:
    """How far the corners that both show have moved; NaN if they share none."""
    _, first, second = np.intersect1d(before.ids, after.ids, return_indices=True)
    moves = after.pixels[second] - before.pixels[first]
    return float(np.median(np.hypot(*moves.T))) if len(moves) else np.nan


def pose_features(view: Corners) -> np.ndarray:
    """Where a board is, how large, and how it leans and is turned, as if the lens were a normal one."""
    step = max(len(view) // _SAMPLE, 1)
    seen = (view.pixels - np.divide(view.image_size, 2)) / np.hypot(*view.image_size)
    matrix, _ = cv2.findHomography(view.cells[::step] - view.cells.mean(axis=0), seen[::step])
    if matrix is None:
        matrix = np.eye(3)
    normal = np.cross(matrix[:, 0], matrix[:, 1])
    area = np.linalg.norm(normal)
    along = matrix[:2, 0] / np.linalg.norm(matrix[:, 0])
    # A turn in the board's plane teaches far less than a tilt.
    return np.concatenate([seen.mean(axis=0), normal / area, [np.log(area) / 4], along / 8])


def _without_folder(names: Sequence[str]) -> list[str]:
    """Names of files, less the folder that all of them share."""
    folder = names[0] if names else ""
    while folder and not (folder[-1] in "/\\" and all(name.startswith(folder) for name in names)):
        folder = folder[:-1]
    return [name.removeprefix(folder) for name in names]


def _listed(names: Sequence[str]) -> str:
    first = ", ".join(names[:_NAMED])
    return f"{first} and {len(names) - _NAMED} more" if len(names) > _NAMED else first
