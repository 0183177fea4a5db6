"""Decoded corners as CSV or JSON, written an image at a time. docs/formats.md describes both."""

from __future__ import annotations

import json
import os
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from slpattern.decode.detection import Detection
from slpattern.files.atomic import blaming, replacing
from slpattern.files.kinds import TABLE
from slpattern.files.outputs import check_outputs
from slpattern.files.results.tables import as_text
from slpattern.geometry.findings import as_dicts
from slpattern.pattern.spec import Spec

KIND = "points"
FORMAT = f"slpattern {KIND}"
VERSION = 1
COLUMNS = ("image", "id", "u", "v", "x", "y", "sigma")
MORE_COLUMNS = ("spec", "copy", "mirrored", "u_units", "v_units", "unit")
DECIMALS = 4  # a hundredth of the smallest error that a corner can have


class PointsWriter(ABC):
    """Takes the outcome of one image after another. `specs` has each spec under the name to write for it."""

    _ending = ""

    def __init__(self, path: Path, file: BinaryIO, specs: Mapping[str, Spec]) -> None:
        self._path = path
        self._file = file
        self._specs = specs

    @abstractmethod
    def add(self, image: str, detections: Sequence[Detection], *, error: str = "") -> None:
        """Write an image's detections, which come largest first."""

    def finish(self) -> None:
        """Write what follows the last image."""
        self._write(self._ending)

    def _write(self, text: str) -> None:
        with blaming(self._path):  # or a file that was opened later would take the blame
            self._file.write(text.encode(errors="backslashreplace"))


class _Csv(PointsWriter):
    def __init__(self, path: Path, file: BinaryIO, specs: Mapping[str, Spec], full: bool) -> None:
        super().__init__(path, file, specs)
        self._full = full
        self._write(",".join(COLUMNS + MORE_COLUMNS if full else COLUMNS) + "\n")

    def add(self, image: str, detections: Sequence[Detection], *, error: str = "") -> None:
        field = as_text(image)
        for found, name, copy in named_copies(detections if self._full else detections[:1], self._specs):
            rests = self._more(found, name, copy) if self._full else [""] * len(found)
            numbers = np.column_stack([found.ids, found.pattern_points, found.image_points, found.sigma])
            lines = (
                f"{field},{i:.0f},{u:g},{v:g},{_fixed(x)},{_fixed(y)},{_fixed(sigma)}{rest}\n"
                for (i, u, v, x, y, sigma), rest in zip(numbers.tolist(), rests, strict=True)
            )
            self._write("".join(lines))

    def _more(self, found: Detection, name: str, copy: int) -> list[str]:
        spec = self._specs[name]
        which = f"{as_text(name)},{copy},{found.mirrored:d}"
        points = spec.to_units(found.pattern_points).tolist()
        return [f",{which},{_fixed(u)},{_fixed(v)},{spec.unit}" for u, v in points]


class _Json(PointsWriter):
    _ending = "\n]}\n"

    def __init__(self, path: Path, file: BinaryIO, specs: Mapping[str, Spec]) -> None:
        super().__init__(path, file, specs)
        described = {
            name: {"label": spec.label, "unit": spec.unit, "pitch": spec.placement.pitch}
            for name, spec in specs.items()
        }
        head = json.dumps({"format": FORMAT, "version": VERSION, "specs": described})
        self._write(head.removesuffix("}") + ', "images": [')
        self._separator = "\n"

    def add(self, image: str, detections: Sequence[Detection], *, error: str = "") -> None:
        reason = detections[0].reason if detections else ""
        warnings = all_warnings(detections)
        entry = {
            "image": image,
            "image_size": detections[0].image_size if detections else None,
            "error": error,
            "reason": reason,
            "warnings": warnings,
            "findings": as_dicts([reason, *warnings]),
            "detections": [self._entry(*named) for named in named_copies(detections, self._specs)],
        }
        self._write(self._separator + json.dumps(entry))
        self._separator = ",\n"

    def _entry(self, found: Detection, name: str, copy: int) -> dict[str, Any]:
        return {
            "spec": name,
            "copy": copy,
            "mirrored": bool(found.mirrored),
            "negative": bool(found.negative),
            "regions": [{key: np.asarray(n).item() for key, n in asdict(r).items()} for r in found.regions],
            "region_index": found.region_index.tolist(),
            "ids": found.ids.tolist(),
            "pattern_points": _rounded(found.pattern_points),
            "points_in_units": _rounded(self._specs[name].to_units(found.pattern_points)),
            "image_points": _rounded(found.image_points),
            "sigma": _rounded(found.sigma),
        }


@contextmanager
def writing_points(
    path: str | os.PathLike[str], specs: Mapping[str, Spec], *, as_json: bool, full: bool = False
) -> Iterator[PointsWriter]:
    """A writer whose file appears only if the block ends without an exception."""
    path = Path(path)
    check_outputs([(path, KIND if as_json else TABLE)])
    with replacing(path) as file:
        writer = (
            _Json(path, file, specs) if as_json else _Csv(path, file, specs, full or needs_full_csv(specs))
        )
        yield writer
        writer.finish()


def save_points(
    path: str | os.PathLike[str], images: Iterable[tuple[str, Sequence[Detection]]], specs: Mapping[str, Spec]
) -> None:
    """Save (name of an image, its detections) as JSON if `path` ends in .json, and else as CSV."""
    with writing_points(path, specs, as_json=Path(path).suffix.lower() == ".json") as writer:
        for name, detections in images:
            writer.add(name, detections)


def needs_full_csv(specs: Mapping[str, Spec]) -> bool:
    """Whether the seven plain columns would lose which spec a corner is of, or a measured pitch."""
    return len(specs) > 1 or any(getattr(s.placement, "measured_cell_mm", None) for s in specs.values())


def named_copies(
    detections: Sequence[Detection], specs: Mapping[str, Spec]
) -> Iterator[tuple[Detection, str, int]]:
    """Each detection that has corners, the name of its spec, and which copy of that it is, from 0."""
    seen: Counter[str] = Counter()
    for found in filter(None, detections):
        name = next(name for name, spec in specs.items() if spec.pattern == found.pattern)
        yield found, name, seen[name]
        seen[name] += 1


def all_warnings(detections: Sequence[Detection]) -> list[str]:
    """The warnings of an image, each once."""
    return list(dict.fromkeys(warning for found in detections for warning in found.warnings))


def _fixed(value: float) -> str:
    return f"{value:.{DECIMALS}f}"


def _rounded(values: np.ndarray) -> list[Any]:
    return np.asarray(values, np.float64).round(DECIMALS).tolist()
