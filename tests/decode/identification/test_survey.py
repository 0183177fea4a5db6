"""Telling which board some simulated photographs show."""

import numpy as np
import pytest
from board_views import View

import slpattern as sl
from slpattern.decode.identification.survey import identify

CHESSBOARD = sl.Spec.chessboard(10, 7, cell_mm=20)


def codes(identification):
    return [warning.code for warning in identification.warnings]


@pytest.mark.parametrize(
    "word",
    [
        "chessboard-10x7-20mm",
        "chessboard-5x5-20mm",
        "charuco-7x5-20mm-15mm-4X4_50",
        "charuco-6x6-20mm-15mm-5X5_100-first36-legacy",
        "charuco-5x6-20mm-14mm-6X6_1000-first487-inverted",
        "charuco-7x4-20mm-10mm-APRILTAG_25H9-first2-legacy",
    ],
)
def test_one_image_of_the_whole_board_is_enough(word):
    spec = sl.load_spec(word)
    found = identify(
        [View(spec.pattern, 50 if "charuco" in word else 30, 160, (480, 480)).photograph()], cell_mm=20
    )
    assert found.spec == spec
    assert not found.warnings


def test_parts_of_a_charuco_board_add_up():
    spec = sl.load_spec("charuco-12x10-20mm-15mm-4X4_100-first24")
    centres = [(0.5, 0.5), (0.25, 0.2), (0.75, 0.8)]
    images = [
        View(spec.pattern, 34, 90 * n, (300, 300), centre).photograph() for n, centre in enumerate(centres)
    ]
    assert sl.identify_board(images, cell_mm=20) == spec
    assert codes(identify(images[:2], cell_mm=20)) == ["board_end_not_seen"]


def test_a_covered_row_does_not_shrink_a_chessboard_and_later_images_are_not_read():
    whole = View(CHESSBOARD.pattern, 20, 0, (260, 200), tilt=0, barrel=0).photograph()
    covered = whole.copy()
    covered[:, 198:] = 200
    images = iter([covered, whole * 0, covered, whole, whole, whole, "never read"])
    assert sl.identify_board(images, cell_mm=20) == CHESSBOARD
    assert list(images) == ["never read"]


@pytest.mark.parametrize(
    "spec", [sl.Spec.for_paper("A4"), sl.Spec.for_paper("Letter", cell_mm=15, member=5, mark=0.45)]
)
def test_our_own_design_gets_its_printed_label(spec):
    image = View(spec.pattern, 11, 100, (380, 300), tilt=0.1).photograph()
    assert sl.identify_board([image], cell_mm=spec.placement.cell_mm).label == spec.label


def test_any_other_pattern_of_ours_is_read_off_a_whole_view():
    pattern = sl.Pattern.from_symbols(np.random.default_rng(0).integers(0, 4, (9, 12)))
    image = View(pattern, 16, 200, (260, 220)).photograph()
    found = identify([image], cell_mm=10)
    turns = [np.rot90(found.spec.pattern.render(cell_px=8), quarters) for quarters in range(4)]
    assert any(np.array_equal(turned, pattern.render(cell_px=8)) for turned in turns)
    assert codes(found) == ["marks_read_off"]
    with pytest.raises(sl.InputError, match="none of the default designs"):
        identify([image[:, :180]], cell_mm=10)


def test_a_scrap_of_another_pattern_in_view_does_not_mislead():
    image = View(CHESSBOARD.pattern, 20, 0, (340, 200), tilt=0, barrel=0).photograph()
    image[:50, :50] = sl.design(cols=6, rows=6).render(cell_px=10)[:50, :50]
    assert sl.identify_board([image], cell_mm=20) == CHESSBOARD


def test_each_failure_has_its_true_cause():
    charuco = sl.load_spec("charuco-9x6-20mm-15mm-5X5_50").pattern
    cases = {
        "there are no images": [],
        "blank or too small": [np.zeros((50, 50))],
        "no chessboard, ChArUco board or slpattern board": [np.random.default_rng(0).random((90, 90))],
        "no image shows it whole": [View(CHESSBOARD.pattern, 30, 0, (200, 200)).photograph()],
        "too small or too blurred": [View(charuco, 14, 10, (180, 140)).photograph()],
        "must be a list of arrays": "photos/",
    }
    for cause, images in cases.items():
        with pytest.raises(sl.InputError, match=cause):
            sl.identify_board(images, cell_mm=20)
