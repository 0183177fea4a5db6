"""Chessboards, ChArUco and lists of corners in the commands, and `check`."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern.geometry.motion import motion_about, transform

SIZE = (640, 480)
CAMERA = sl.Camera(SIZE, [[600, 0, 322], [0, 600, 237], [0, 0, 1]])
RIGHT_FROM_LEFT = motion_about((0, 0, 0), (-30, 0, 0), (0, 3, 0))
CHESS = sl.Spec.chessboard(8, 6, cell_mm=25)  # it looks the same when turned by 180°
CHARUCO = sl.Spec.charuco(7, 5, cell_mm=25, marker_mm=18.75, dictionary="4X4_50")
ANGLES = [(30, 0, 5), (-30, 8, -10), (5, 33, 20), (0, -33, 80), (22, 22, -30), (-22, -22, 10)]
SHIFTS = [(-40, -35, 380), (55, 35, 370), (65, -25, 380), (-50, 0, 400), (15, 0, 340), (-35, 35, 380)]
CELL_PX = 60


def placed(spec, angles, shift):
    middle = (*np.multiply(spec.cells, 12.5), 0)
    return motion_about(middle, np.subtract(shift, middle), angles)


def photograph(spec, pose):
    """Through OpenCV's warp, at twice the size."""
    picture = spec.pattern.render(cell_px=CELL_PX)
    mm = 25 / CELL_PX
    to_image = CAMERA.matrix @ pose[:3, [0, 1, 3]] @ [[mm, 0, mm / 2], [0, mm, mm / 2], [0, 0, 1]]
    twice = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]]) @ to_image
    large = cv2.warpPerspective(picture, twice, (1280, 960), borderValue=255)
    small = cv2.resize(cv2.GaussianBlur(large * 0.7 + 30, None, 1.6), SIZE, interpolation=cv2.INTER_AREA)
    return np.rint(small + np.random.default_rng(0).normal(0, 1, small.shape)).astype(np.uint8)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("boards")
    for name, from_left in (("left", np.eye(4)), ("right", RIGHT_FROM_LEFT)):
        (folder / name).mkdir()
        for n, place in enumerate(zip(ANGLES, SHIFTS, strict=True)):
            cv2.imwrite(str(folder / name / f"{n}.png"), photograph(CHESS, from_left @ placed(CHESS, *place)))
    sl.save_calibration(folder / "true.yaml", CAMERA)
    return folder


@pytest.fixture
def run(cli, inputs, tmp_path, monkeypatch):
    # Wine lacks the call by which the usual copy keeps the dates.
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work", copy_function=shutil.copyfile))
    return lambda line: cli(*line.split())


def test_a_folder_of_photographs_and_the_size_of_a_square_are_enough(run):
    cv2.imwrite(
        "left/odd.png", cv2.copyMakeBorder(cv2.imread("left/0.png"), 0, 1, 0, 1, cv2.BORDER_REPLICATE)
    )
    result = run("calibrate camera --cell-mm 25 left --report r.pdf --json r.json --mrcal c.vnl")
    assert result.status == 0 and "Found a chessboard of 8×6 squares" in result.out
    assert "odd.png: it has 641×481" in result.out and Path("r.pdf").read_bytes().startswith(b"%PDF")
    assert sl.load_calibration("camera.yaml").matrix == pytest.approx(CAMERA.matrix, abs=1)
    assert sl.load_spec("chessboard-8x6-25mm.json") == CHESS
    [left_out] = json.loads(Path("r.json").read_bytes())["left_out"]
    assert left_out["findings"][0]["code"] == "other_size"
    assert run("calibrate camera --cell-mm 25 c.vnl -o again.yaml --model pinhole").status == 0
    assert sl.load_calibration("again.yaml").matrix == pytest.approx(CAMERA.matrix, abs=1)


def test_a_pair_from_one_list_of_corners_is_checked_against_its_photographs(run):
    assert run("decode chessboard-8x6-25mm left right --csv all.csv").status == 0
    result = run("calibrate cameras --cell-mm 25 --corners all.csv left right --model pinhole --report r.pdf")
    group = sl.load_calibration("cameras.yaml")
    assert result.status == 0 and group.camera_from_first["right"] == pytest.approx(RIGHT_FROM_LEFT, abs=0.3)
    assert run("check cameras.yaml --cell-mm 25 right left").status == 0
    knocked = motion_about((0, 0, 0), (0, 0, 0), (0.2, 0, 0)) @ group.camera_from_first["right"]
    sl.save_calibration("old.yaml", replace(group, camera_from_first={"left": np.eye(4), "right": knocked}))
    for other in ("chessboard-8x6-25mm --corners all.csv left right", "cameras.yaml"):
        result = run(f"check old.yaml {other} --json c.json --map map.png")
        saved = json.loads(Path("c.json").read_bytes())
        assert result.status == 1 and "Camera right has moved" in result.out and saved["holds"] is False
        assert saved["findings"][0]["values"]["turn_deg"] == pytest.approx(0.2, abs=0.02)
    assert sl.read_image("map.png").ndim == 3


def test_check_finds_a_focal_length_that_is_off(run):
    sl.save_calibration(
        "old.yaml", replace(CAMERA, matrix=CAMERA.matrix * [[1.02, 1, 1], [1, 1.02, 1], [1, 1, 1]])
    )
    assert run("check true.yaml chessboard-8x6-25mm left").status == 0
    result = run("check old.yaml chessboard-8x6-25mm left")
    assert result.status == 1 and "% shorter than calibrated" in result.out


def test_a_charuco_board_is_decoded_and_registered_without_a_spec(run):
    pose = placed(CHARUCO, ANGLES[4], SHIFTS[4])
    cv2.imwrite("a.png", photograph(CHARUCO, pose))
    result = run("decode --cell-mm 25 a.png --json p.json")
    assert result.status == 0 and CHARUCO.label in result.out and "24 corners" in result.out
    assert run("register --cell-mm 25 a.png --camera true.yaml -o pose.json").status == 0
    saved = json.loads(Path("pose.json").read_bytes())
    assert saved["pose"]["camera_from_board"] == pytest.approx(pose, abs=0.2) and saved["findings"] == []


def test_register_follows_a_chessboard_through_a_whole_turn(run):
    poses = [placed(CHESS, (15, 0, turn), (turn / 20, 0, 420)) for turn in range(0, 360, 60)]
    frames = [photograph(CHESS, pose) for pose in poses]
    writer = cv2.VideoWriter("film.avi", cv2.VideoWriter.fourcc(*"MJPG"), 10, SIZE, isColor=False)
    for frame in (*frames[:2], np.full_like(frames[0], 90), *frames[2:]):
        writer.write(frame)
    writer.release()
    result = run("register chessboard-8x6-25mm film.avi --camera true.yaml --csv poses.csv")
    assert result.status == 0 and "6 of 7" in result.out and "turned by 180°" in result.err
    with open("poses.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    lost = rows.pop(2)
    assert (lost["status"], lost["x_mm"], float(lost["time_s"])) == ("missing", "", 0.2) and lost["findings"]
    origins = np.array([[float(row[f"{axis}_mm"]) for axis in "xyz"] for row in rows])
    ends = [np.array([transform(pose, end) for pose in poses]) for end in ((0, 0, 0), (200, 150, 0))]
    assert min(abs(origins - each).max() for each in ends) < 0.5


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("calibrate camera left", "--cell-mm"),
        ("calibrate camera chessboard-8x6-25mm left --cell-mm 25", "leave out --cell-mm"),
        ("calibrate camera --cell-mm 25 blank.png", "board"),
        ("calibrate camera --cell-mm 25 nowhere", "no such file"),
        ("calibrate camera --cell-mm 25 left --report r.txt", ".pdf"),
        ("calibrate cameras --cell-mm 25 left right --camera left=left.yaml --ros .", "one of the inputs"),
        (
            "calibrate projector --cell-mm 25 beam.json left --camera true.yaml -o true.yaml",
            "one of the inputs",
        ),
        ("decode --cell-mm 25 left --csv true.yaml", "calibration file"),
        ("register chessboard-8x6-25mm left --csv p.csv", "--camera"),
        ("register chessboard-8x6-25mm left --camera true.yaml -o p.json", "--csv"),
        ("check true.yaml left", "--cell-mm"),
        ("check true.yaml chessboard-8x6-25mm", "at least one image"),
        ("check true.yaml chessboard-8x6-25mm left --map left/0.png", "one of the inputs"),
    ],
)
def test_a_command_that_fails_says_why_and_changes_no_file(run, line, cause):
    cv2.imwrite("blank.png", np.full((48, 64), 90, np.uint8))
    shutil.copy("true.yaml", "left.yaml")
    sl.export(sl.Spec.for_projector((640, 360), cell_px=20), "beam.json")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    result = run(line)
    assert result.status == 2 and cause in result.err
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before
