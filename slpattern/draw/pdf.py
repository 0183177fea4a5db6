"""Pages as a PDF of vectors and text."""

from __future__ import annotations

import io
from itertools import groupby

from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import FILL_NON_ZERO, Canvas

from slpattern.draw.page import Box, Page, Polygon, Shapes
from slpattern.pattern.look import BLACK, WHITE
from slpattern.progress import Progress

_VERSION = (1, 6)  # the first in which a file can ask not to be scaled


def draw_pdf(pages: list[Page], progress: Progress | None = None) -> bytes:
    """The same pages always give the same bytes."""
    file = io.BytesIO()
    canvas = Canvas(
        file, pdfVersion=_VERSION, invariant=True, pageCompression=True, initialFontName="Courier"
    )
    canvas.setViewerPreference("PrintScaling", "None")
    canvas.setTitle(pages[0].label)
    canvas.setCreator("slpattern")
    _define_marks(canvas, pages[0].shapes().mark_radius)
    for done, page in enumerate(pages, start=1):
        _draw_page(canvas, page)
        if progress:
            progress(done, len(pages))
    canvas.save()
    return file.getvalue()


def _define_marks(canvas: Canvas, radius: float) -> None:
    """Each colour of mark is drawn once and then referred to, which keeps large boards small."""
    for colour in (BLACK, WHITE):
        canvas.beginForm(f"mark{colour}", -1, -1, 1, 1)
        canvas.setFillGray(colour)
        canvas.circle(0, 0, radius, stroke=0, fill=1)
        canvas.endForm()


def _draw_page(canvas: Canvas, page: Page) -> None:
    width, height = page.size_mm
    canvas.setPageSize((width * mm, height * mm))
    canvas.setFillGray(BLACK)  # grey, not RGB, so that printers use black ink alone
    for text in page.texts:
        canvas.setFont("Courier-Bold" if text.bold else "Courier", text.size_mm * mm)
        canvas.drawString(text.x * mm, (height - text.y) * mm, text.content)
    canvas.transform(mm, 0, 0, -mm, 0, height * mm)
    if page.ground == BLACK:
        canvas.rect(
            -width, -height, 3 * width, 3 * height, stroke=0, fill=1
        )  # a viewer may round the page up
    if page.polygons:
        canvas.drawPath(_path(canvas, page.polygons), stroke=0, fill=1, fillMode=FILL_NON_ZERO)
    canvas.clipPath(_path(canvas, (page.window.corners,)), stroke=0)
    # reportlab keeps six decimals, too few for the cells of a slide.
    canvas.addLiteral("{0:.10f} 0 0 {0:.10f} {1:.10f} {2:.10f} cm".format(page.cell_mm, *page.origin_mm))
    _draw_shapes(canvas, page.shapes())
    canvas.showPage()


def _path(canvas: Canvas, polygons: tuple[Polygon, ...]) -> object:
    path = canvas.beginPath()
    for first, *others in polygons:
        path.moveTo(*first)
        for point in others:
            path.lineTo(*point)
        path.close()
    return path


def _draw_shapes(canvas: Canvas, shapes: Shapes) -> None:
    """Only cells of one colour are painted, and marks overlap them, so no two shapes abut and leave a
    hairline.

    The operators are written directly, since a large board has a million shapes.
    """
    canvas.setFillGray(shapes.cell_colour)
    for _, row in groupby(shapes.cells.tolist(), key=lambda corner: corner[1]):
        canvas.addLiteral(" ".join(f"{u} {v} 1 1 re" for u, v in row) + " f")
    if len(shapes.rectangles):
        outlines = tuple(Box(*edges).corners for edges in shapes.rectangles.tolist())
        canvas.drawPath(_path(canvas, outlines), stroke=0, fill=1, fillMode=FILL_NON_ZERO)
    for colour, centres in shapes.marks.items():
        for u, v in centres.tolist():
            canvas.addLiteral(f"q 1 0 0 1 {u:g} {v:g} cm")
            canvas.doForm(f"mark{colour}")
            canvas.addLiteral("Q")
