"""A page as an SVG whose units are millimetres."""

from __future__ import annotations

from xml.sax.saxutils import escape

from slpattern.draw.page import Box, Page, Polygon, Shapes, Text
from slpattern.pattern.look import BLACK, WHITE
from slpattern.pattern.notation import format_number

_COLOURS = {BLACK: "#000", WHITE: "#fff"}


def draw_svg(page: Page) -> bytes:
    """The page must show the whole board: nothing is clipped."""
    width, height = map(format_number, page.size_mm)
    outer = page.size_px or (f"{width}mm", f"{height}mm")
    ink = "" if page.ground == WHITE else f' fill="{_COLOURS[WHITE]}"'
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{outer[0]}" height="{outer[1]}" '
        f'viewBox="0 0 {width} {height}">',
        f"<title>{escape(page.label)}</title>",
        f'<rect id="paper" width="{width}" height="{height}" fill="{_COLOURS[page.ground]}"/>',
        f'<g id="pattern" transform="{_placed(page.origin_mm, page.cell_mm)}"{ink}>',
        *_shapes(page.shapes()),
        "</g>",
        f'<path id="rulers" d="{"".join(map(_polygon, page.polygons))}"/>',
        '<g id="text" font-family="Courier New, Courier, monospace">',
        *map(_text, page.texts),
        "</g>",
        "</svg>\n",
    ]
    return "\n".join(lines).encode()


def _shapes(shapes: Shapes) -> list[str]:
    lines = [f'<rect x="{u}" y="{v}" width="1" height="1"/>' for u, v in shapes.cells.tolist()]
    if len(shapes.rectangles):
        outlines = (_polygon(Box(*edges).corners) for edges in shapes.rectangles.tolist())
        lines.append(f'<path d="{"".join(outlines)}"/>')
    radius = format_number(shapes.mark_radius)
    for colour, centres in shapes.marks.items():
        circles = (f'<circle cx="{u:g}" cy="{v:g}" r="{radius}"/>' for u, v in centres.tolist())
        lines += [f'<g fill="{_COLOURS[colour]}">', *circles, "</g>"]
    return lines


def _point(point: tuple[float, float]) -> str:
    return " ".join(map(format_number, point))


def _placed(origin: tuple[float, float], scale: float) -> str:
    return f"translate({_point(origin)}) scale({scale:.10g})"


def _polygon(polygon: Polygon) -> str:
    return "M" + "L".join(map(_point, polygon)) + "Z"


def _text(text: Text) -> str:
    """Glyphs are laid out large and scaled down, since viewers round the advances of a small font."""
    weight = ' font-weight="bold"' if text.bold else ""
    place = _placed((text.x, text.y), text.size_mm / 100)
    return f'<text transform="{place}" font-size="100"{weight}>{escape(text.content)}</text>'
