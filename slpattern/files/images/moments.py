"""The views of several cameras, from a folder or a video each, matched by their moments."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from slpattern.decode.decoder import Decoder
from slpattern.decode.detection import Detection
from slpattern.errors import InputError
from slpattern.files.images.batch import split_name
from slpattern.files.images.views import Views
from slpattern.pattern.chessboards import Chessboard
from slpattern.pattern.pattern import Pattern
from slpattern.progress import Progress, part

SPLITS = {"left-right": (1, ("left", "right")), "top-bottom": (0, ("top", "bottom"))}
"""The axis along which one frame holds two cameras, and their names."""

_PIECES = re.compile(r"\d{1,30}|[^\W\d_]+")

Key = tuple[int | str, ...]


@dataclass
class Moments:
    """What `calibrate_cameras` takes."""

    names: list[str] = field(default_factory=list)
    detections: dict[str, list[Detection]] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    times_s: dict[str, np.ndarray] | None = None
    """Of each camera's frames, if all are from videos that state them."""


def name_sources(sources: Sequence[str]) -> dict[str, str]:
    """By the name of each camera: NAME of NAME=SOURCE, or else the last part of its path
    in which it differs.
    """
    named = [re.fullmatch(r"([^=/\\]+)=(.+)", s) if not os.path.lexists(s) else None for s in sources]
    parts = [[*Path(os.path.abspath(s)).parent.parts, Path(os.path.abspath(s)).stem][::-1] for s in sources]
    plain = [[re.sub(r"[*?\[\]]", "", piece).strip("_- ") for piece in each] for each in parts]
    unique = (row for row in zip(*plain, strict=False) if all(row) and len(set(row)) == len(row))
    usual = next(unique, tuple(f"cam{n}" for n in range(len(sources))))
    result = {
        m[1] if m else name: m[2] if m else source
        for m, name, source in zip(named, usual, sources, strict=True)
    }
    if len(result) < len(sources) or len({os.path.abspath(each) for each in result.values()}) < len(sources):
        raise InputError("each camera needs a name and a source of its own, and one is given twice")
    return result


def camera_names(sources: Sequence[str], split: str | None) -> list[str]:
    """Of sources with these names."""
    if not split:
        return list(sources)
    return [f"{source}_" * (len(sources) > 1) + half for source in sources for half in SPLITS[split][1]]


def decode_moments(
    sources: Mapping[str, str | Views],
    pattern: Pattern | Chessboard,
    *,
    split: str | None = None,
    every: int = 1,
    progress: Progress | None = None,
) -> Moments:
    """Frames of videos are listed by their numbers, with their times. Photographs are matched by
    their names.
    """
    batches = {
        name: source if isinstance(source, Views) else Views([source], every=every)
        for name, source in sources.items()
    }
    ends = np.cumsum([0, *(batch.total for batch in batches.values())]) / sum(
        b.total for b in batches.values()
    )
    result, outcomes = Moments(), []
    for number, (name, batch) in enumerate(batches.items()):
        stage = part(progress, *ends[number : number + 2])
        if split:
            work = partial(_decode_halves, batch.images.decoder(pattern), split)
            done = list(batch.images.map(work, progress=stage))
        else:
            done = list(batch.read(pattern, progress=stage))
        result.errors += [outcome.error for outcome in done if outcome.error]
        outcomes.append([outcome for outcome in done if outcome.value])
        if not outcomes[-1]:
            raise InputError(f"camera {name} has no image that can be read: {done[0].error}")
    keys = moment_keys([[each.name for each in done] for done in outcomes], list(sources), result.warnings)
    order = sorted(
        {key for each in keys for key in each}, key=lambda key: [(isinstance(p, str), p) for p in key]
    )
    in_video = all(each[0].frame_number is not None for each in outcomes)
    result.names = [f"{'frame' if in_video else 'moment'} {'-'.join(map(str, key))}" for key in order]
    names = iter(camera_names(list(sources), split))
    times_s = {}
    for own, done in zip(keys, outcomes, strict=True):
        by_key = {key: outcome.value or [] for key, outcome in zip(own, done, strict=True)}
        time_of = {key: outcome.time_s for key, outcome in zip(own, done, strict=True)}
        for half, first in enumerate(by_key[own[0]][: 2 if split else 1]):
            missing = Detection(pattern, first.image_size, reason="this camera has no image of it")
            name = next(names)
            result.detections[name] = [by_key[key][half] if key in by_key else missing for key in order]
            times_s[name] = np.array([time_of.get(key) for key in order], float)
    if all(map(_is_one_recording, times_s.values())):
        result.times_s = times_s
    return result


def _is_one_recording(times_s: np.ndarray) -> bool:
    steps = np.diff(times_s[np.isfinite(times_s)])
    return bool(len(steps) and (steps > 0).all())


def _decode_halves(decoder: Decoder, split: str, image: np.ndarray) -> list[Detection]:
    return [decoder.decode(half) for half in halves(image, split)]


def halves(image: np.ndarray, split: str) -> list[np.ndarray]:
    """The images of the two cameras that one frame holds."""
    axis = SPLITS[split][0]
    if image.shape[axis] % 2:
        raise InputError(
            f"it is {image.shape[axis]} pixels {'wide' if axis else 'high'}, which has no two equal halves"
        )
    return np.split(image, 2, axis)


def moment_keys(
    images: Sequence[Sequence[str]], cameras: Sequence[str], warnings: list[str]
) -> list[list[Key]]:
    """For each camera, what names each image's moment: by the rule that matches most, or
    failing all, by order.
    """
    pieces = [[_pieces(name) for name in each] for each in images]
    rules: list[Callable[[list[Key]], list[Key]]] = [_varying, _last_number, list]
    options = [[rule(each) for each in pieces] for rule in rules]
    best = max(
        (keys for keys in options if all(len(set(k)) == len(k) for k in keys)), key=_matched, default=None
    )
    if best and (len(best) == 1 or _matched(best)):
        return best
    if len({len(each) for each in images}) > 1:
        examples = ", ".join(
            f"{Path(each[0]).name} of {name}" for each, name in zip(images, cameras, strict=True)
        )
        raise InputError(
            f"the names do not tell which images are of one moment ({examples}); number them alike"
        )
    warnings.append("The files' names have no number in common, so they are matched by their order.")
    return [[(n + 1,) for n in range(len(each))] for each in images]


def _pieces(name: str) -> Key:
    file, frame = split_name(name)
    stem = Path(file).stem
    words = [int(piece) if piece.isdecimal() else piece.casefold() for piece in _PIECES.findall(stem)]
    return (*words, *([] if frame is None else [frame]))


def _last_number(names: list[Key]) -> list[Key]:
    return [tuple(piece for piece in name if isinstance(piece, int))[-1:] for name in names]


def _matched(keys: Sequence[Sequence[Hashable]]) -> int:
    """How many images share their moment with another."""
    return sum(count for count in Counter(key for each in keys for key in each).values() if count > 1)


def _varying(names: list[Key]) -> list[Key]:
    """Without the pieces that all of one camera's names share at their start and at their end."""
    before, after = _shared_start(names), _shared_start([name[::-1] for name in names])
    return [name[before : len(name) - after] for name in names]


def _shared_start(names: list[Key]) -> int:
    return len([*takewhile(lambda pieces: len(set(pieces)) == 1, zip(*names, strict=False))])
