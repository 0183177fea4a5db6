"""Points that several cameras see: from a table of pixels for each camera to a table of millimetres."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slpattern.errors import InputError
from slpattern.files.atomic import write_bytes
from slpattern.files.images.moments import moment_keys
from slpattern.files.results.points import DECIMALS
from slpattern.files.results.tables import Table, format_rows, read_table
from slpattern.geometry.multiview import Triangulation

COLUMNS = (
    *("moment", "id", "x_mm", "y_mm", "z_mm"),
    *("sigma_mm", "sigma_x_mm", "sigma_y_mm", "sigma_z_mm", "cameras", "rms_px"),
)

Label = tuple[str, str]
"""A point's moment and its ID."""


@dataclass(frozen=True, eq=False)
class MatchedPoints:
    """What `triangulate` takes, with a row for each label."""

    labels: list[Label]
    pixels: dict[str, np.ndarray]
    sigma_px: dict[str, np.ndarray] | None
    warnings: list[str]


def read_matched_points(paths: Mapping[str, str]) -> MatchedPoints:
    """Rows are of one point if they agree in `id` and in their moment, which `frame` or `image` gives.

    Without `id` they are matched by their order.
    """
    tables = {name: read_table(path, ("x", "y")) for name, path in paths.items()}
    for table in tables.values():
        if not table.rows:
            raise InputError(f"{table.path} holds no point")
    warnings: list[str] = []
    own = {
        name: _labels(table, moments, by_id=_all_have("id", tables))
        for (name, table), moments in zip(tables.items(), _moments(tables, warnings), strict=True)
    }
    rows = {label: row for row, label in enumerate(dict.fromkeys(x for each in own.values() for x in each))}

    def spread(name: str, *columns: str) -> np.ndarray:
        values = np.full((len(rows), len(columns)), np.nan)
        values[[rows[label] for label in own[name]]] = np.transpose([*map(tables[name].numbers, columns)])
        return values

    if "id" not in next(iter(tables.values())) and any(len(each) < len(rows) for each in own.values()):
        raise InputError("the tables differ in their numbers of rows, so they need a column id to match them")
    pixels = {name: spread(name, "x", "y") for name in tables}
    has_sigma = all("sigma" in table and (table.numbers("sigma") > 0).all() for table in tables.values())
    sigma = {name: spread(name, "sigma")[:, 0] for name in tables} if has_sigma else None
    return MatchedPoints(list(rows), pixels, sigma, warnings)


def save_triangulation(path: Path, labels: list[Label], result: Triangulation) -> None:
    """A row for each label. Those of points that were not found have no numbers."""
    used = np.array(list(result.used.values()))
    squares = np.where(used, (np.array(list(result.residuals_px.values())) ** 2).sum(axis=2), 0)
    cameras = used.sum(axis=0)
    errors_px = np.sqrt(squares.sum(axis=0) / np.where(cameras, cameras, np.nan))
    sigmas = np.sqrt(result.covariance.diagonal(axis1=1, axis2=2))
    numbers = np.column_stack([result.points_mm, result.sigma_mm, sigmas]).tolist()
    rows = (
        (*label, *each, count, error)
        for label, each, count, error in zip(labels, numbers, cameras, errors_px, strict=True)
    )
    write_bytes(path, format_rows([COLUMNS, *rows], DECIMALS))


def _all_have(column: str, tables: Mapping[str, Table]) -> bool:
    lacking = [table for table in tables.values() if column not in table]
    if 0 < len(lacking) < len(tables):
        raise InputError(f"{lacking[0].path} lacks the column {column}, which another camera's table has")
    return not lacking


def _moments(tables: Mapping[str, Table], warnings: list[str]) -> list[list[str]]:
    """For each camera, the moment of each row."""
    if _all_have("frame", tables):
        return [[_whole(text) for text in table.texts("frame")] for table in tables.values()]
    if not _all_have("image", tables):
        return [[""] * len(table.rows) for table in tables.values()]
    images = [list(dict.fromkeys(table.texts("image"))) for table in tables.values()]
    moments = []
    for table, names, keys in zip(
        tables.values(), images, moment_keys(images, [*tables], warnings), strict=True
    ):
        by_name = {name: "-".join(map(str, key)) for name, key in zip(names, keys, strict=True)}
        moments.append([by_name[name] for name in table.texts("image")])
    return moments


def _labels(table: Table, moments: list[str], *, by_id: bool) -> list[Label]:
    counts: Counter[str] = Counter()
    labels: dict[Label, int] = {}
    ids = table.texts("id") if by_id else []
    for row, moment in enumerate(moments):
        label = moment, _whole(ids[row]) if by_id else str(counts[moment])
        counts[moment] += 1
        if labels.setdefault(label, row) != row:
            raise table.error(row, f"the id {label[1]:.40} is on line {table.lines[labels[label]]} already")
    return list(labels)


def _whole(text: str) -> str:
    """One program writes 7, and another 7.0 or 007."""
    digits, _, decimals = text.partition(".")
    return digits.lstrip("0") or "0" if digits.isdecimal() and not decimals.strip("0") else text
