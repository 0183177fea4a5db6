import numpy as np
import pytest

import slpattern as sl
from slpattern.pattern import cells
from slpattern.pattern.notation import PAPERS_MM


@pytest.mark.parametrize("landscape", [False, True])
@pytest.mark.parametrize("paper", PAPERS_MM)
def test_paper_alone_gives_a_board_that_fills_one_sheet(paper, landscape):
    spec = sl.Spec.for_paper(paper, landscape=landscape)
    width, height = spec.placement.size_mm
    assert (width > height) == landscape
    assert spec.sheet_count == 1
    assert 15 <= min(spec.cells) <= 22
    assert 0.6 < np.prod(spec.cells) * spec.placement.cell_mm**2 / (width * height) < 1


def test_the_defaults_are_frozen():
    assert str(sl.Spec.for_paper("A4")) == "18×26 cells of 10 mm (180×260 mm), on A4 portrait"
    assert str(sl.Spec.for_projector((1280, 720))) == "80×45 cells of 16 px, in a frame of 1280×720 px"


def test_given_cells_are_made_as_large_as_the_paper_allows():
    spec = sl.Spec.for_paper("A4", cols=36, rows=25)
    assert (spec.placement.cell_mm, spec.placement.size_mm, spec.sheet_count) == (7, (297, 210), 1)


def test_a_board_gives_millimetres_at_its_measured_pitch():
    spec = sl.Spec.for_paper("A4", cell_mm=10)
    assert spec.to_units([[0, 0], [3, 2]]).tolist() == [[0, 0], [30, 20]]
    assert spec.measured((9.5, 10.25)).to_units([[2, 4]]).tolist() == [[19, 41]]
    assert spec.measured(np.float32(9.5)).to_units([[2, 4]]).tolist() == [[19, 38]]


def test_a_projectors_pixels_are_where_the_frame_has_its_corners():
    spec = sl.Spec.for_projector((203, 165), cell_px=12)
    frame = spec.render()
    assert frame.shape == (165, 203)
    corners = np.mgrid[1 : spec.cells[0], 1 : spec.cells[1]].reshape(2, -1).T
    x, y = (spec.to_units(corners) - 0.5).T
    assert np.array_equal(x, x.round())
    x, y, white = x.astype(int), y.astype(int), 255 * (corners.sum(axis=1) % 2)
    assert np.array_equal([frame[y, x], frame[y + 1, x + 1]], [white, white])
    assert np.array_equal([frame[y + 1, x], frame[y, x + 1]], [255 - white, 255 - white])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sl.Spec.for_paper(cell_mm=100), "room for 1×2 cells"),
        (lambda: sl.Spec.for_paper("A0", cell_mm=0.5), "at most 1022"),
        (lambda: sl.Spec.for_paper(cell_mm=float("nan")), "cell_mm must be"),
        (lambda: sl.Spec.for_paper(cell_mm=10, cols=1000, rows=1000), "sheets"),
        (lambda: sl.Spec.for_paper(board_mm=(300, 300), cols=10), "not both"),
        (lambda: sl.Spec.for_paper(margin_mm=90), "margin_mm must be"),
        (lambda: sl.Spec.for_paper(pattern=np.zeros((9, 9))), "Pattern.from_symbols"),
        (lambda: sl.Spec.for_paper().measured(100), "measured_cell_mm must be"),
        (lambda: sl.Spec.for_paper().measured((10, 5)), "stretches"),
        (lambda: sl.Spec.for_paper().render(), "only a projector"),
        (lambda: sl.Spec.for_projector((800, 600), cell_px=7.5), "whole number"),
        (lambda: sl.Spec.for_projector((800, 600), cell_px=16, cols=60), "need a frame of 960"),
        (lambda: sl.Spec.for_projector((800, 600)).measured(10), "for a printed board"),
    ],
)
def test_what_cannot_be_is_refused_with_the_cause(make, message):
    with pytest.raises(sl.InputError, match=message):
        make()


def test_advice_follows_the_camera():
    view_mm = cells.view_width_mm(fov_deg=90, distance_mm=400)
    assert view_mm == pytest.approx(800)
    advice = cells.advise_cell_mm((1920, 1080), view_mm=view_mm)
    assert (advice.cell, advice.camera_px, advice.cells_in_view) == (10, pytest.approx(24), (80, 45))
    assert cells.advise_cell_px((1280, 960), (1280, 720)).cell == 12
    assert cells.advise_cell_px((1280, 960), (1280, 720), view_mm=2000, projection_mm=1000).cell == 24
