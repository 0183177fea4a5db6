"""A projector's or a screen's frame as a page that holds nothing else."""

from __future__ import annotations

from slpattern.draw.page import Box, Page
from slpattern.errors import InputError
from slpattern.pattern.look import BLACK, WHITE
from slpattern.pattern.notation import MM_PER_INCH
from slpattern.pattern.placement import PAPER_MM_RANGE, Frame, checked_length
from slpattern.pattern.spec import Spec

_PIXEL_MM = MM_PER_INCH / 96  # of CSS: at 100%, a viewer then shows a pixel as a pixel
_SIDE_MM_RANGE = (2.0, PAPER_MM_RANGE[1])  # what a PDF allows


def frame_page(spec: Spec, width_mm: float | None = None) -> Page:
    """What `spec.render()` shows, from edge to edge."""
    place = spec.placement
    if not isinstance(place, Frame):
        raise InputError("a printed board has no frame of pixels")
    (width, height), (left, top) = place.size_px, place.offset_px
    pixel_mm = _PIXEL_MM
    if width_mm is not None:
        least, most = _SIDE_MM_RANGE
        limits = least * max(1, width / height), most * min(1, width / height)
        pixel_mm = checked_length("the width in millimetres", width_mm, limits) / width
    x, y, cell_mm = left * pixel_mm, top * pixel_mm, place.cell_px * pixel_mm
    return Page(
        spec,
        spec.label,
        (width * pixel_mm, height * pixel_mm),
        cell_mm,
        (x, y),
        Box(x, y, x + spec.cells[0] * cell_mm, y + spec.cells[1] * cell_mm),
        polygons=(),
        texts=(),
        ground=BLACK if spec.projector_size else WHITE,
        size_px=place.size_px if width_mm is None else None,
    )
