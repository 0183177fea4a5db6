"""Chessboards and ChArUco boards: their pictures against OpenCV's, their words, files and exports."""

import json

import cv2
import numpy as np
import pypdfium2
import pytest

import slpattern as sl

CHARUCO = {"cell_mm": 20, "marker_mm": 15, "dictionary": "4X4_100"}


@pytest.mark.parametrize("legacy", [False, True])
@pytest.mark.parametrize(
    ("cols", "rows", "name", "first"),
    [(8, 8, "4X4_50", 0), (7, 6, "6X6_250", 31), (6, 5, "APRILTAG_36H11", 2)],
)
def test_charuco_is_drawn_as_opencv_draws_it(cols, rows, name, first, legacy):
    spec = sl.Spec.charuco(
        cols, rows, cell_mm=16, marker_mm=12, dictionary=name, first_id=first, legacy=legacy
    )
    dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{name}"))
    theirs = cv2.aruco.CharucoBoard((cols, rows), 16, 12, dictionary, first + np.arange(cols * rows // 2))
    theirs.setLegacyPattern(legacy)
    assert np.array_equal(spec.pattern.render(cell_px=64), theirs.generateImage((64 * cols, 64 * rows)))


@pytest.mark.parametrize("cells", [(10, 7), (8, 8), (9, 9), (10, 8), (9, 7)])
def test_turns_are_those_that_leave_the_picture_the_same(cells):
    spec = sl.Spec.chessboard(*cells, cell_mm=10)
    picture = spec.pattern.render(cell_px=1)
    assert spec.turns == tuple(n for n in range(4) if np.array_equal(np.rot90(picture, n), picture))
    centres = np.argwhere(picture == 0)[:, ::-1] + 0.5
    for quarters in spec.turns:
        assert sorted(spec.turned(centres, quarters).tolist()) == sorted(centres.tolist())


@pytest.mark.parametrize(
    ("word", "spec"),
    [
        ("Chessboard 10 × 7 2,5 cm", sl.Spec.chessboard(10, 7, cell_mm=25)),
        ("chessboard-10x7-1in-letter", sl.Spec.chessboard(10, 7, cell_mm=25.4, paper="Letter")),
        ("charuco:11x8:20:15:DICT_4X4_100", sl.Spec.charuco(11, 8, **CHARUCO)),
        (
            "charuco-6x6-15mm-11mm-4x4_100-inverted-first7-legacy",
            sl.Spec.charuco(
                6, 6, cell_mm=15, marker_mm=11, dictionary="4X4_100", first_id=7, legacy=True, inverted=True
            ),
        ),
    ],
)
def test_words_labels_and_files_give_the_same_spec(word, spec, tmp_path):
    (path,) = sl.export(spec, tmp_path / "board.json")
    assert sl.load_spec(word) == sl.load_spec(spec.label) == sl.load_spec(path) == spec
    assert json.loads(path.read_text(encoding="utf-8"))["version"] == 3


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("chessboard-10x7", "a part is missing"),
        ("chessboard-2x7-25mm", "cols must be"),
        ("chessboard-10x7-25mm-legacy", "not understood"),
        ("charuco-8x8-20mm-25mm-4X4_50", "marker_mm must be"),
        ("charuco-8x8-20mm-15mm-3X3_50", "unknown dictionary"),
        ("charuco-12x12-20mm-15mm-4X4_50", "ends at 49"),
    ],
)
def test_a_bad_word_gets_its_cause(word, cause):
    with pytest.raises(sl.InputError, match=cause):
        sl.load_spec(word)


def test_a_printed_charuco_board_is_true_to_size(tmp_path):
    path, _ = sl.export(sl.Spec.charuco(9, 6, **CHARUCO), tmp_path / "board.pdf")
    px_per_mm = 4
    document = pypdfium2.PdfDocument(path.read_bytes())
    page = document[0].render(scale=px_per_mm * 25.4 / 72, grayscale=True).to_numpy()
    board = cv2.aruco.CharucoBoard((9, 6), 20, 15, cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_100))
    corners, ids = cv2.aruco.CharucoDetector(board).detectBoard(page)[:2]
    assert len(ids) == 40
    offsets_mm = corners.reshape(-1, 2) / px_per_mm - board.getChessboardCorners()[ids.ravel(), :2]
    assert np.ptp(offsets_mm, axis=0).max() < 0.25
