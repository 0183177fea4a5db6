"""What using and checking a calibration wrote when it was first released. Today's files hold all of that."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest

import slpattern as sl

HERE = Path(__file__).parent
COMMANDS = (
    "calibrate camera --cell-mm 25 @corners.vnl --image-size 640x480 --model pinhole --json report.json",
    "check camera.yaml chessboard-6x5-25mm @corners.vnl --json check.json",
    "register chessboard-6x5-25mm @corners.vnl --camera camera.yaml --csv poses.csv",
    "rectify @cameras.yaml -o .",
    "triangulate @cameras.yaml first.csv second.csv -o triangulated.csv",
)


def keys(value, path=""):
    if isinstance(value, dict):
        return {
            each for key, item in value.items() for each in (f"{path}/{key}", *keys(item, f"{path}/{key}"))
        }
    return set()


def write_all(cli):
    group = sl.load_calibration(HERE / "cameras.yaml")
    for name, (camera, pose) in zip(("first", "second"), group.camera_from_first.items(), strict=True):
        x, y = group.cameras[camera].project((pose @ (20, 10, 500, 1))[:3])
        Path(f"{name}.csv").write_text(f"x,y\n{x},{y}\n", encoding="utf-8")
    for line in COMMANDS:
        result = cli(*(HERE / word[1:] if word[0] == "@" else word for word in line.split()))
        assert result.status == 0, result


def test_a_list_of_corners_is_read_and_no_entry_or_column_is_lost(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_all(cli)
    for name in ("report.json", "check.json"):
        then, now = (json.loads(path.read_bytes()) for path in (HERE / name, Path(name)))
        assert keys(then) <= keys(now) and then["format"] == now["format"]
    for name in ("poses.csv", "triangulated.csv"):
        then, now = (
            np.genfromtxt(path, None, None, ",", names=True, encoding="utf-8") for path in (HERE / name, name)
        )
        assert now.dtype.names[: len(then.dtype.names)] == then.dtype.names
        assert now["z_mm"] == pytest.approx(then["z_mm"], rel=0.002)
    then, now = (
        cv2.FileStorage(path.read_text(encoding="utf-8"), cv2.FILE_STORAGE_MEMORY)
        for path in (HERE / "rectification.yaml", Path("rectification.yaml"))
    )
    for name in ("R1", "R2", "P1", "P2", "Q"):
        assert now.getNode(name).mat() == pytest.approx(then.getNode(name).mat(), rel=0.01, abs=1e-6)
