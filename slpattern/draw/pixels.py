"""A page as grey pixels."""

from __future__ import annotations

import math

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from slpattern.draw.page import GLYPH_WIDTH, Page, Polygon, Text, whole_page
from slpattern.pattern.notation import MM_PER_INCH
from slpattern.pattern.raster import FULL_WHITE
from slpattern.pattern.spec import Spec

_SUPERSAMPLING = 8  # Pillow's polygons are not anti-aliased, and a tick is thinner than two pixels


def size_px(page: Page, dpi: float) -> tuple[int, int]:
    """(width, height) of the page's picture."""
    width, height = (round(side * dpi / MM_PER_INCH) for side in page.size_mm)
    return width, height


def draw_board(spec: Spec, *, dpi: float) -> np.ndarray:
    """(height, width) uint8: all of a printed board on one page, with its rulers and label."""
    page = whole_page(spec)
    px_per_mm = dpi / MM_PER_INCH
    origin = -page.origin_mm[0] / page.cell_mm, -page.origin_mm[1] / page.cell_mm
    picture = Image.fromarray(
        page.spec.pattern.render(cell_px=page.cell_mm * px_per_mm, origin=origin, size_px=size_px(page, dpi))
    )
    for polygon in page.polygons:
        _draw_polygon(picture, polygon, px_per_mm)
    for text in page.texts:
        _draw_text(picture, text, px_per_mm)
    return np.asarray(picture)


def draw_preview(spec: Spec, side_px: int) -> np.ndarray:
    """(height, width) uint8: a frame as it is, or a board's page with `side_px` along its longer side."""
    if not spec.sheet_count:
        return spec.render()
    return draw_board(spec, dpi=side_px * MM_PER_INCH / max(whole_page(spec).size_mm))


def _draw_polygon(picture: Image.Image, polygon: Polygon, px_per_mm: float) -> None:
    points = np.array(polygon) * px_per_mm
    left, top = map(math.floor, points.min(axis=0))
    right, bottom = map(math.ceil, points.max(axis=0))
    mask = Image.new("L", ((right - left) * _SUPERSAMPLING, (bottom - top) * _SUPERSAMPLING))
    ImageDraw.Draw(mask).polygon(((points - (left, top)) * _SUPERSAMPLING).ravel().tolist(), FULL_WHITE)
    picture.paste(0, (left, top), mask.reduce(_SUPERSAMPLING))


def _draw_text(picture: Image.Image, text: Text, px_per_mm: float) -> None:
    """Pillow's own font is not fixed-width, so a line of wide letters is made smaller until it fits."""
    size = max(1, text.size_mm * px_per_mm)
    excess = ImageFont.load_default(size).getlength(text.content) / (GLYPH_WIDTH * size * len(text.content))
    font = ImageFont.load_default(max(1, size / max(1, excess)))
    ImageDraw.Draw(picture).text((text.x * px_per_mm, text.y * px_per_mm), text.content, 0, font, anchor="ls")
