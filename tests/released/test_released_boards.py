"""The specs of a chessboard and of a ChArUco board, as they were first released."""

from pathlib import Path

import slpattern as sl

HERE = Path(__file__).parent


def test_the_chessboard_opens():
    assert sl.load_spec(HERE / "chessboard.json") == sl.Spec.chessboard(10, 7, cell_mm=25)


def test_the_charuco_board_opens():
    stated = sl.Spec.charuco(
        8, 6, cell_mm=15, marker_mm=11, dictionary="5X5_100", first_id=7, legacy=True, inverted=True
    )
    assert sl.load_spec(HERE / "charuco.json") == stated
    assert sl.load_spec("charuco-8x6-15mm-11mm-5X5_100-first7-legacy-inverted") == stated
