"""Measurements as JSON, a section as CSV or true-size SVG, and girths as CSV. See docs/models.md."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from slpattern.errors import InputError, require_type
from slpattern.files.atomic import write_bytes
from slpattern.geometry.findings import as_dicts
from slpattern.geometry.motion import transform
from slpattern.measuring.girths import Girths
from slpattern.measuring.measurements import Measurements
from slpattern.measuring.sections import Outline, Section

KIND = "measurements"
VERSION = 1
SECTION_SUFFIXES = (".csv", ".svg")

_OF_MESH = ("size_mm", "centre_mm", "axes", "size_on_axes_mm", "area_mm2", "volume_mm3", "filled_share")
_OF_SECTION = ("girth_mm", "tape_mm", "area_mm2", "filled_share")
_MARGIN_MM = 10
_RULER_MM = 50
_CAPTION_MM = 12  # the height of the ruler and two lines of text
_LEAST_WIDTH_MM = 110  # holds that text


def save_section(path: str | os.PathLike[str], section: Section) -> None:
    """Save the outlines as CSV, or as an SVG that prints at true size, by the name's extension."""
    require_type(Section, section=section)
    suffix = Path(path).suffix.lower()
    if suffix not in SECTION_SUFFIXES:
        raise InputError(f"cannot write {path}: end its name with .csv or .svg")
    if not section:
        raise InputError(f"cannot write {path}: the plane misses the mesh")
    write_bytes(path, (_section_table if suffix == ".csv" else _drawing)(section).encode())


def save_girths(path: str | os.PathLike[str], girths: Girths) -> None:
    """Save a row of CSV for each section."""
    require_type(Girths, girths=girths)
    columns = ("along_mm", *_OF_SECTION)
    rows = zip(*(getattr(girths, name) for name in columns), strict=True)
    write_bytes(path, _table(columns, rows).encode())


def save_measurements(
    path: Path, whole: Measurements, section: Section | None, girths: Girths | None
) -> None:
    """Save all figures as JSON, with null for those that there are not."""
    entries = {"format": f"slpattern {KIND}", "version": VERSION, **_entries(whole, _OF_MESH)}
    if section is not None:
        entries["section"] = _entries(section, ("mesh_from_plane", *_OF_SECTION))
    if girths is not None:
        entries["girths"] = _entries(girths, ("axis", "along_mm", *_OF_SECTION))
    entries["findings"] = as_dicts(whole.warnings)
    write_bytes(path, (json.dumps(entries, indent=1, allow_nan=False) + "\n").encode())


def _entries(result: object, names: Sequence[str]) -> dict[str, Any]:
    arrays = {name: np.array(getattr(result, name), float) for name in names}
    return {name: np.where(np.isnan(each), None, each).tolist() for name, each in arrays.items()}  # type: ignore[call-overload]


def _table(columns: Sequence[str], rows: Iterable[Sequence[float]]) -> str:
    lines = (",".join("" if math.isnan(each) else f"{round(each, 4):z.12g}" for each in row) for row in rows)
    return "\n".join([",".join(columns), *lines, ""])


def _section_table(section: Section) -> str:
    blocks = []
    for number, outline in enumerate(section.outlines):
        count = len(outline.xy_mm)
        xyz = transform(section.mesh_from_plane, np.column_stack([outline.xy_mm, np.zeros(count)]))
        measured = np.full(count, np.nan) if outline.measured is None else outline.measured
        blocks.append(np.column_stack([np.full(count, number), outline.xy_mm, xyz, measured]))
    return _table(("outline", "u_mm", "v_mm", "x_mm", "y_mm", "z_mm", "measured"), np.vstack(blocks).tolist())


def _drawing(section: Section) -> str:
    """Seen from the side that the normal points to. Seen surface is black, and what was filled in is red."""
    everything = np.vstack([each.xy_mm for each in section.outlines]) * (1, -1)
    corner = everything.min(axis=0) - _MARGIN_MM
    width, foot = np.ceil(everything.max(axis=0) - corner + _MARGIN_MM).astype(int).tolist()
    width = max(width, _LEAST_WIDTH_MM)
    height = foot + _CAPTION_MM + _MARGIN_MM
    caption = "Open outline." if section.girth_mm is None else f"Girth {section.girth_mm:.1f} mm."
    if section.filled_share:
        caption += f" {section.filled_share:.1%} of it, in red, was filled in."
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}mm" height="{height}mm" '
        f'viewBox="0 0 {width} {height}">',
        '<g fill="none" stroke="#000" stroke-width="0.2" stroke-linejoin="round">',
        *(path for outline in section.outlines for path in _paths(outline, corner)),
        f'<path id="ruler" d="M{_MARGIN_MM} {foot}v2h{_RULER_MM}v-2"/>',
        "</g>",
        '<g font-family="sans-serif" font-size="3">',
        f'<text x="{_MARGIN_MM}" y="{foot + _CAPTION_MM / 2}">{_RULER_MM} mm when printed at 100%</text>',
        f'<text x="{_MARGIN_MM}" y="{foot + _CAPTION_MM}">{caption}</text>',
        "</g>",
        "</svg>\n",
    ]
    return "\n".join(lines)


def _paths(outline: Outline, corner: np.ndarray) -> list[str]:
    """The whole line, for a cutter to follow, and over it the steps that were filled in."""
    points = [f"{x:.3f} {y:.3f}" for x, y in outline.xy_mm * (1, -1) - corner]
    ending = "Z" if outline.is_closed else ""
    paths = [f'<path class="outline" d="M{"L".join(points)}{ending}"/>']
    if outline.measured is not None and not outline.measured.all():
        filled = np.flatnonzero(~(outline.measured[:-1] & outline.measured[1:]))
        steps = "".join(f"M{points[step]}L{points[step + 1]}" for step in filled)
        paths.append(f'<path class="filled" stroke="#e00" stroke-width="0.5" d="{steps}"/>')
    return paths
