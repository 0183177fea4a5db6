"""For each kind of board: whether its views so far leave a doubt, and the spec that they add up to."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from slpattern.decode.boards.extent import BOTTOM, RIGHT, TOP, Extent, bounds_of
from slpattern.decode.boards.layout import Layout, both_polarities, find_field, fitting_layouts
from slpattern.decode.boards.markers import glance_levels, search_levels
from slpattern.decode.boards.sightings import CharucoView, Chequer, view_charuco
from slpattern.decode.decoder import Decoder
from slpattern.decode.detect.pyramid import ORIGINAL, Pyramid
from slpattern.decode.identification import own
from slpattern.errors import InputError
from slpattern.geometry.findings import Finding
from slpattern.pattern.cells import cells_that_fit
from slpattern.pattern.chessboards import MARKER_RANGE, SQUARES_RANGE
from slpattern.pattern.descriptions import paper_for
from slpattern.pattern.dictionaries import FAMILIES, marker_bits
from slpattern.pattern.notation import PAPERS_MM
from slpattern.pattern.pattern import Pattern
from slpattern.pattern.placement import DEFAULT_MARGIN_MM, Paper
from slpattern.pattern.sheets import room_mm
from slpattern.pattern.spec import Spec

_SURE = 3  # views that agree; in one, a hand or a table may hide a whole row
_ROUND_MARKER = 0.006  # squares: how far a measured marker may be from a round size, and be taken for it


@dataclass(frozen=True)
class Identification:
    """A board that was identified."""

    spec: Spec
    warnings: tuple[Finding, ...] = ()
    """What the images left open."""


class ChessboardTally:
    def __init__(self) -> None:
        self.views: list[Extent] = []

    def is_sure(self) -> bool:
        size = self._size()
        return bool(sum(view.ends.all() and _sides(view) == size for view in self.views) >= _SURE)

    def conclude(self, cell_mm: float) -> Identification:
        cols, rows = size = self._size()
        alike = [view for view in self.views if _sides(view) == size]
        spec = Spec.chessboard(min(cols, SQUARES_RANGE[1]), min(rows, SQUARES_RANGE[1]), cell_mm=cell_mm)
        if any(view.ends.all() for view in alike):
            return Identification(spec)
        if len(alike) >= _SURE:
            return Identification(spec, (_end_not_seen(spec),))
        raise InputError(
            f"a chessboard was found, but no image shows it whole: at most {cols}×{rows} squares are seen. "
            "Add an image that has all of it, with a margin, or state the board, such as chessboard-10x7-25mm"
        )

    def _size(self) -> tuple[int, int]:
        """The size that most views have or could be a part of. A whole view counts for its own size only."""
        counts = Counter((_sides(view), bool(view.ends.all())) for view in self.views)

        def support(size: tuple[int, int]) -> tuple[float, int]:
            # A hand can make a whole board look smaller, but hardly anything makes it look larger.
            parts = sum(n for (sides, _), n in counts.items() if sides[0] <= size[0] and sides[1] <= size[1])
            return parts + 2 * counts[size, True] + counts[size, False] / 2, size[0] * size[1]

        return max((sides for sides, _ in counts), key=support)


class CharucoTally:
    def __init__(self) -> None:
        self.views: list[CharucoView] = []

    def add(self, pyramid: Pyramid, threads: int, *, thorough: bool) -> bool:
        """Whether the image shows such a board."""
        searches = both_polarities(glance_levels(pyramid))
        if thorough:
            searches = both_polarities(search_levels(pyramid)) + both_polarities([ORIGINAL], thorough=True)
        if len(self.views) < 2:
            field = find_field(pyramid, searches)
        else:
            known = self._agreeing()[0].field
            alike = [search for search in searches if search.negative == known.search.negative]
            field = find_field(pyramid, alike, [known.dictionary])
        view = field and view_charuco(pyramid, field, threads)
        if view:
            self.views.append(view)
        return bool(view)

    def is_sure(self) -> bool:
        return len(self._agreeing()) >= _SURE and self._best()[2]

    def conclude(self, cell_mm: float) -> Identification:
        layout, rows, is_whole = self._best()
        views = self._agreeing()
        field = views[0].field
        family = next(family for family in FAMILIES if field.dictionary in family)
        needed = _ids_needed(layout, rows)
        spec = Spec.charuco(
            layout.cols,
            rows,
            cell_mm=cell_mm,
            marker_mm=_round_marker_mm(float(np.median([view.marker for view in views])), cell_mm),
            dictionary=next((name for name in family if len(marker_bits(name)) >= needed), family[-1]),
            first_id=layout.first_id,
            legacy=layout.legacy,
            inverted=field.search.negative,
        )
        return Identification(spec, () if is_whole else (_end_not_seen(spec),))

    def _agreeing(self) -> list[CharucoView]:
        """The views of the commonest board. Those of another board of the same set share no IDs with them."""

        def kind(view: CharucoView) -> tuple[str, bool, int]:
            return view.field.dictionary, view.field.search.negative, view.field.layouts[0].cols

        commonest = Counter(map(kind, self.views)).most_common(1)[0][0]
        views = sorted(
            (view for view in self.views if kind(view) == commonest), key=lambda view: _ids(view)[0]
        )
        groups = [views[:1]]
        for view in views[1:]:
            highest = max(groups[-1], key=lambda each: _ids(each)[1])
            if highest.extent.ends[BOTTOM] and view.extent.ends[TOP] and _ids(view)[0] > _ids(highest)[1]:
                groups.append([])
            groups[-1].append(view)
        return max(groups, key=len)

    def _best(self) -> tuple[Layout, int, bool]:
        """The layout that ends where the board was seen to, its rows, and whether that leaves no choice."""
        views = self._agreeing()
        layouts = fitting_layouts(np.concatenate([view.field.pairs for view in views]))[0]
        options = []
        for layout in layouts or views[0].field.layouts:
            anchors = layout.squares(np.array([view.anchor for view in views]))
            extents = [
                Extent(
                    view.extent.bounds + np.tile([int(anchor.real), int(anchor.imag)], 2), view.extent.ends
                )
                for view, anchor in zip(views, anchors, strict=True)
            ]
            bounds, ends = _joined(extents)
            gaps = (bounds[:BOTTOM] - (1, 1, layout.cols - 1)) * (1, 1, -1)
            faults = np.count_nonzero(gaps < 0), np.count_nonzero(ends[:BOTTOM] & (gaps > 0))
            rows = max(int(bounds[BOTTOM]) + 1, SQUARES_RANGE[0])
            if layout.legacy:
                rows += rows % 2
            fits = _ids_needed(layout, rows) <= len(marker_bits(views[0].field.dictionary))
            rank = not fits, *faults, layout.first_id > 0, gaps[TOP] * (layout.first_id > 0), layout.legacy
            top_is_known = ends[TOP] or layout.first_id < layout.cols // 2
            options.append((rank, layout, rows, bool(top_is_known and ends[BOTTOM] and not gaps.any())))
        return min(options)[1:]


class OwnTally:
    def __init__(self) -> None:
        self.views: list[Chequer] = []
        self._design: Pattern | None = None
        self._extents: list[Extent] = []
        self._read: Pattern | None = None
        self._searches = 0

    def add(self, grey: np.ndarray, pyramid: Pyramid, chequer: Chequer) -> None:
        self.views.append(chequer)
        if not self._design and not self._read:
            mark = own.measure_mark(pyramid, chequer)
            if self._searches < _SURE:
                self._searches += 1
                self._design = own.find_design(grey, chequer, mark)
            read = None if self._design else own.read_pattern(pyramid, chequer, mark)
            if read and Decoder(read).decode(grey):
                self._read = own.with_best_mark(grey, read)
        if self._design and (found := Decoder(self._design).decode(grey)):
            self._extents.append(own.extent_on_design(found))

    def is_sure(self) -> bool:
        return bool(self._read) or (len(self._extents) >= _SURE and self._ends_were_seen())

    def conclude(self, cell_mm: float) -> Identification:
        if self._design:
            right, bottom = _joined(self._extents).bounds[RIGHT:].tolist()
            spec = _on_paper(own.cut_to_size(self._design, right + 1, bottom + 1), cell_mm)
            return Identification(spec, () if self._ends_were_seen() else (_end_not_seen(spec),))
        if self._read:
            text = (
                "This board is none of the default designs, so its marks were read off a photograph, and its "
                "origin may be at another corner than on the print. Its spec file or its label is exact."
            )
            return Identification(_on_paper(self._read, cell_mm), (Finding("marks_read_off", text),))
        raise InputError(
            "a board with slpattern's marks was found, but it is none of the default designs, and no image "
            "shows all of its marks clearly. Give its spec file, or the label that is printed on it"
        )

    def _ends_were_seen(self) -> bool:
        return bool(_joined(self._extents).ends[RIGHT:].all())


def _sides(view: Extent) -> tuple[int, int]:
    """The longer first."""
    return max(view.squares), min(view.squares)


def _ids(view: CharucoView) -> tuple[int, int]:
    return int(view.field.pairs[:, :2].min()), int(view.field.pairs[:, :2].max())


def _ids_needed(layout: Layout, rows: int) -> int:
    return layout.first_id + layout.cols * rows // 2


def _joined(extents: list[Extent]) -> Extent:
    """Of several views of one board. It ends on a side if a view that reaches furthest there shows that."""
    each = np.array([extent.bounds for extent in extents])
    bounds = bounds_of(each[:, ::2], each[:, 1::2])
    return Extent(bounds, ((each == bounds) & np.array([extent.ends for extent in extents])).any(axis=0))


def _round_marker_mm(marker: float, cell_mm: float) -> float:
    """Boards are made with markers of whole millimetres, or of a round share of a square."""
    least, most = MARKER_RANGE
    shares = (round(marker * 20) / 20, round(marker * cell_mm) / cell_mm)
    nearest = min(shares, key=lambda share: abs(share - marker))
    if abs(nearest - marker) > _ROUND_MARKER:
        nearest = round(marker, 2)
    return float(np.clip(nearest * cell_mm, least * cell_mm + 1e-4, most * cell_mm - 1e-4))


def _on_paper(pattern: Pattern, cell_mm: float) -> Spec:
    """On the paper that it fills, which is how most are made, so that the label is the printed one."""
    for size in PAPERS_MM.values():
        for way in (size, size[::-1]):
            if cells_that_fit(room_mm(way, DEFAULT_MARGIN_MM), cell_mm) == (pattern.cols, pattern.rows):
                return Spec(pattern, Paper(size_mm=way, cell_mm=cell_mm))
    return Spec(pattern, paper_for(pattern, cell_mm))


def _end_not_seen(spec: Spec) -> Finding:
    cols, rows = spec.cells
    text = (
        f"The images do not show where the board ends on every side, so it may be larger than {cols}×{rows} "
        "squares. Add an image that shows all of it, with a margin, or state the board."
    )
    return Finding("board_end_not_seen", text, cols=cols, rows=rows)
