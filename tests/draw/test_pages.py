"""Each format is drawn by a renderer that is not ours, and compared with the exact raster of the pattern."""

from xml.etree import ElementTree

import numpy as np
import pypdfium2
import pytest

import slpattern as sl
from slpattern.draw.page import tiled_pages, whole_page
from slpattern.draw.pdf import draw_pdf
from slpattern.draw.pixels import draw_board
from slpattern.draw.svg import draw_svg
from slpattern.pattern.notation import PAPERS_MM

PX_PER_MM = 5
POINTS_PER_MM = 72 / 25.4
BOARD = sl.Spec.for_paper("A5", cell_mm=8)
TILED = sl.Spec.for_paper((120, 100), cell_mm=12, board_mm=(204, 132), landscape=True)


def open_pdf(spec):
    return pypdfium2.PdfDocument(draw_pdf(tiled_pages(spec)))


def from_pdf(spec, number=0):
    page = open_pdf(spec)[number]
    scale = PX_PER_MM / POINTS_PER_MM * (1 - 1e-6)  # so that the size in pixels is not rounded up
    return np.asarray(page.render(scale=scale, grayscale=True).to_pil())


def from_svg(spec):
    from PyQt6 import QtCore, QtGui, QtSvg

    width, height = (round(side * PX_PER_MM) for side in whole_page(spec).size_mm)
    image = QtGui.QImage(width, height, QtGui.QImage.Format.Format_RGB32)
    with QtGui.QPainter(image) as painter:
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        QtSvg.QSvgRenderer(QtCore.QByteArray(draw_svg(whole_page(spec)))).render(painter)
    return np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint8).reshape(height, width, 4)[
        ..., 0
    ]


def from_pixels(spec):
    return draw_board(spec, dpi=PX_PER_MM * 25.4)


def window_and_truth(picture, page):
    box = page.window
    left, top = np.ceil(np.array([box.left, box.top]) * PX_PER_MM).astype(int)
    right, bottom = np.floor(np.array([box.right, box.bottom]) * PX_PER_MM).astype(int)
    origin = (np.array([left, top]) / PX_PER_MM - page.origin_mm) / page.cell_mm
    truth = page.spec.pattern.render(
        cell_px=page.cell_mm * PX_PER_MM, origin=tuple(origin), size_px=(right - left, bottom - top)
    )
    return picture[top:bottom, left:right].astype(int), truth


def assert_same_pattern(picture, page):
    window, truth = window_and_truth(picture, page)
    assert np.abs(window - truth).mean() < 1
    assert np.abs(window - truth).max() < 64  # a hairline, or one wrong mark, would exceed this


@pytest.mark.parametrize("draw", [from_pdf, from_svg, from_pixels])
def test_every_format_shows_the_pattern_and_rulers_true_to_size(draw, qapp):
    picture, page = draw(BOARD), whole_page(BOARD)
    assert picture.shape == (210 * PX_PER_MM, 148 * PX_PER_MM)
    assert_same_pattern(picture, page)
    x, y = (round(mm * PX_PER_MM) for mm in page.origin_mm)
    beside = 14  # pixels from the board, where only the tick of every tenth millimetre reaches
    for ruler, length_mm in ((picture[y - beside, x - 1 :], 120), (picture[y - 1 :, x - beside], 176)):
        ticks = np.unique(
            np.rint((np.flatnonzero(ruler[: length_mm * PX_PER_MM + 3] < 230) - 0.5) / PX_PER_MM)
        )
        assert ticks.tolist() == list(range(0, length_mm + 1, 10))


@pytest.mark.parametrize(("paper", "landscape"), [("A5", False), ("Letter", True), ((60, 200), False)])
def test_nothing_is_printed_in_the_margin(paper, landscape):
    spec = sl.Spec.for_paper(paper, landscape=landscape, cell_mm=4.2 if paper == "A5" else 4.7, margin_mm=6)
    rows, cols = np.nonzero(from_pdf(spec) < 200)
    width, height = spec.placement.size_mm
    assert min(rows.min(), cols.min()) >= 6 * PX_PER_MM - 1
    assert cols.max() <= (width - 6) * PX_PER_MM and rows.max() <= (height - 6) * PX_PER_MM


@pytest.mark.parametrize("paper", PAPERS_MM)
def test_a_pdf_has_the_size_of_its_paper_and_a_label_that_rebuilds_the_spec(paper):
    spec = sl.Spec.for_paper(paper)
    (page,) = document = open_pdf(spec)
    assert np.divide(page.get_size(), POINTS_PER_MM) == pytest.approx(PAPERS_MM[paper], abs=1e-3)
    label = next(word for word in page.get_textpage().get_text_bounded().split() if word.startswith("SLP"))
    assert sl.load_spec(label) == spec
    assert document.get_version() == 16


def test_a_pdf_is_vectors_and_asks_not_to_be_scaled():
    document = open_pdf(BOARD)
    assert not pypdfium2.raw.FPDF_VIEWERREF_GetPrintScaling(document)
    assert pypdfium2.raw.FPDF_PAGEOBJ_IMAGE not in {thing.type for thing in document[0].get_objects()}


def test_tiles_are_numbered_and_cover_the_board():
    pages, document = tiled_pages(TILED), open_pdf(TILED)
    assert len(document) == TILED.sheet_count == 6
    covered = np.zeros((132, 204), bool)
    for number, page in enumerate(pages):
        assert f"Sheet {number + 1} of 6" in document[number].get_textpage().get_text_bounded()
        assert_same_pattern(from_pdf(TILED, number), page)
        (left, top), (right, bottom) = np.rint(np.array(page.window.corners[::2]) - page.origin_mm).astype(
            int
        )
        covered[top:bottom, left:right] = True
    assert covered.all()


def test_crop_marks_of_neighbours_meet_in_the_middle_of_a_cell():
    def cuts_mm(number):
        page = tiled_pages(TILED)[number]
        below = from_pdf(TILED, number)[round((page.window.bottom + 1.2) * PX_PER_MM)]
        return np.unique(
            np.rint((np.flatnonzero(below < 230) + 0.5) / PX_PER_MM - page.origin_mm[0])
        ).tolist()

    assert [cuts_mm(number) for number in range(3)] == [[0, 90], [90, 186], [186, 204]]


def test_an_svg_is_in_millimetres_and_its_label_is_text():
    root = ElementTree.fromstring(draw_svg(whole_page(BOARD)))
    assert (root.get("width"), root.get("height"), root.get("viewBox")) == ("148mm", "210mm", "0 0 148 210")
    assert BOARD.label in [text.text for text in root.iter("{http://www.w3.org/2000/svg}text")]
