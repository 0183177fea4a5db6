"""The files beside this one were written by release 1.0, and every later release must read them.

Never write them again: add new ones. board.jpg is a simulated photograph, and board.csv its true corners.
"""

from pathlib import Path

import numpy as np
import pytest

import slpattern as sl

HERE = Path(__file__).parent
LABELS = {
    "beam": "SLP1-26x16-12px-320x200-M1-0857A9",
    "family": "SLP1-24x16-12px-320x200-F:zech:order=64:column=m_sequence:field=4-58402D",
    "symbols": "SLP1-16x14-12px-320x200-SSMN3DFIJZUCP2FTGHDO4IXPFEQG4DWVUGJ6BMKI5LKTMUCUULTKVRYOXNKUMZFC75XJ"
    "T5HOJGAJDVXSUHF4M5JZAFE-mark0.3-4C98FF",
}
BOARD_LABEL = "SLP1-18x26-10mm-A4-M0-A0BA04"
CELL_PX = 12


def test_a_board_keeps_its_label_and_its_measured_pitch():
    board = sl.load_spec(HERE / "board.json")
    assert board.label == BOARD_LABEL
    assert board == sl.load_spec(BOARD_LABEL).measured((9.96, 9.98))
    assert board.to_units([[10, 20]]) == pytest.approx(np.array([[99.6, 199.6]]))


@pytest.mark.parametrize(
    "pattern",
    [
        lambda: sl.load_spec(HERE / "board.json").pattern,
        lambda: sl.load_spec(BOARD_LABEL).pattern,
        lambda: sl.design(cols=18, rows=26),
    ],
    ids=["spec", "label", "design"],
)
def test_a_photograph_of_a_board_gives_the_same_ids(pattern):
    truth = {int(row[0]): row[1:] for row in np.loadtxt(HERE / "board.csv", delimiter=",", skiprows=1)}
    found = sl.Decoder(pattern()).decode(sl.read_image(HERE / "board.jpg"))
    known = np.isin(found.ids, list(truth))  # the truth leaves out corners at the picture's edge
    expected = np.array([truth[number] for number in found.ids[known]])
    assert len(expected) >= 0.95 * len(truth)
    assert np.array_equal(found.pattern_points[known], expected[:, :2])
    assert found.image_points[known] == pytest.approx(expected[:, 2:], abs=0.25)
    to_edge = np.minimum(found.image_points, (479, 359) - found.image_points).min(axis=1)
    assert (to_edge[~known] < 24).all()


@pytest.mark.parametrize("name", LABELS)
def test_a_projector_spec_and_its_label_draw_the_same_frame(name):
    spec, rebuilt = sl.load_spec(HERE / f"{name}.json"), sl.load_spec(LABELS[name])
    assert spec == rebuilt and spec.label == LABELS[name]
    assert np.array_equal(spec.render(), sl.read_image(HERE / f"{name}.png"))


@pytest.mark.parametrize(
    ("name", "offset_px", "corners"),
    [("beam", (4, 4), 25 * 15), ("family", (16, 4), 23 * 15), ("symbols", (64, 16), 15 * 13)],
)
def test_a_projector_frame_decodes(name, offset_px, corners):
    spec = sl.load_spec(HERE / f"{name}.json")
    found = sl.Decoder(spec.pattern).decode(sl.read_image(HERE / f"{name}.png"))
    expected = found.pattern_points * CELL_PX + offset_px - 0.5
    assert len(found) == corners
    assert found.image_points == pytest.approx(expected, abs=0.25)
    assert spec.to_units(found.pattern_points) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["camera.yaml", "camera-ros.yaml"])
def test_a_camera_opens(name):
    camera = sl.load_calibration(HERE / name)
    assert (camera.size, camera.model) == ((1280, 960), "pinhole")
    matrix = [[1599.99209, 0, 647.67077], [0, 1603.19380, 474.21703], [0, 0, 1]]
    assert camera.matrix == pytest.approx(np.array(matrix), abs=1e-5)
    assert camera.distortion == pytest.approx([-0.120056, 0.060696, 0.000595, -0.000402, -0.002017], abs=1e-6)


def test_a_rig_opens():
    rig = sl.load_calibration(HERE / "rig.yaml")
    assert (rig.camera.size, rig.projector.size) == ((1280, 960), (1280, 720))
    assert rig.projector.matrix[1] == pytest.approx([0, 1795.60081, 647.99607], abs=1e-5)
    assert rig.rotation[0] == pytest.approx([0.980042, -0.015600, 0.198177], abs=1e-6)
    assert rig.translation_mm == pytest.approx([-196.00833, -9.29772, 38.66498], abs=1e-5)


def test_a_watermark_is_read():
    assert sl.watermark.extract(sl.read_image(HERE / "watermarked.png")).message == "1.0"


def test_a_screen_keeps_its_label_and_its_picture():
    screen = sl.load_spec(HERE / "screen.json")
    assert screen == sl.load_spec("SLP2-26x16-12px-320x200-M0-pixel0.2331-D2C75B")
    assert np.array_equal(screen.render(), sl.read_image(HERE / "screen.png"))
    assert np.diff(screen.to_units([[1, 1], [2, 3]]), axis=0)[0] == pytest.approx([12 * 0.2331, 24 * 0.2331])


def test_a_measured_shape_keeps_its_points():
    points = sl.load_spec(HERE / "shape.json").points_mm([[1, 1], [6, 8]])
    assert points == pytest.approx(np.array([[14.98515, 15.0405, 0.5916], [89.9109, 120.10755, -0.1191]]))


def test_a_rig_keeps_its_covariance():
    covariance = sl.load_calibration(HERE / "rig-with-covariance.yaml").covariance
    assert covariance.diagonal()[[9, 23]] == pytest.approx([3.45240646e-04, 3.24856370e-05])


def test_a_group_keeps_its_cameras():
    group = sl.load_calibration(HERE / "cameras.yaml")
    position = np.linalg.inv(group.camera_from_first["right"])[:3, 3]
    assert position == pytest.approx([70.41625385, -0.61201383, 5.10533943])
    assert group.cameras["right"].parameters["k1"] == pytest.approx(-0.08019273)
