"""The commands `align` and `track`, and their files."""

import csv
import json
from pathlib import Path

import av
import numpy as np
import pytest
from subjects import STILL, motion, placed, quick_scan, wall

import slpattern as sl
from slpattern import simulate
from slpattern.files.images.stills import write_image
from slpattern.files.results.motions import load_guess, save_motion
from slpattern.geometry.motion import transform
from slpattern.registration.tracking import TrackedFrame

MOVE = motion((8, -5, 3), (2, -3, 4))
TRACK = ("track", "rig.yaml", "beam.json", "reference.ply")
SHIFTS = (0, 2, None, 40, 41)  # along x in each frame; None is a blank one


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("motion")
    for name, scan in {
        "a": placed("face"),
        "b": placed("face", MOVE),
        "other": placed("pebble"),
        "ball": placed("sphere"),
    }.items():
        sl.save_mesh(folder / f"{name}.ply", quick_scan(scan, seed=len(name) + ord(name[0])))
    mesh = sl.load_mesh(folder / "b.ply")
    sl.save_mesh(folder / "metres.stl", sl.Mesh(mesh.points_mm / 1000, mesh.triangles))
    rig = simulate.example_rig(camera_size=(640, 480))
    beam = sl.Spec.for_projector(rig.projector.size, cell_px=20)
    sl.save_calibration(folder / "rig.yaml", rig)
    sl.export(beam, folder / "beam.png")

    def photograph(move, seed):
        return simulate.photograph(rig, placed("torso", move), wall(), projected=beam, seed=seed).image

    write_image(folder / "=rest.png", photograph(STILL, 9))
    sl.save_mesh(folder / "reference.ply", sl.Scanner(rig, beam).scan(sl.read_image(folder / "=rest.png")))
    with av.open(str(folder / "sway.mkv"), "w") as video:
        stream = video.add_stream("ffv1", rate=4)
        stream.width, stream.height, stream.pix_fmt = 640, 480, "gray"
        for seed, x in enumerate(SHIFTS):
            image = np.zeros((480, 640), np.uint8) if x is None else photograph(motion((x, 0, 0)), seed)
            video.mux(stream.encode(av.VideoFrame.from_ndarray(image, "gray")))
        video.mux(stream.encode())
    return folder


@pytest.fixture(autouse=True)
def among_the_files(files, monkeypatch):
    monkeypatch.chdir(files)


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_align_reports_and_saves(cli, tmp_path):
    paths = [tmp_path / name for name in ("move.json", "apart.ply", "map.png")]
    status, out, err = cli(
        "align",
        "a.ply",
        "b.ply",
        "--about",
        "0,0,1000",
        "-o",
        paths[0],
        "--distances",
        paths[1],
        "--map",
        paths[2],
        "--tolerance-mm",
        "9",
    )
    assert (status, err) == (0, "") and "Within tolerance." in out
    saved = json.loads(paths[0].read_text())
    assert saved["shift_mm"] + saved["angles_deg"] == pytest.approx([8, -5, 3, 2, -3, 4], abs=0.06)
    assert np.sqrt(np.diag(saved["covariance"]))[:3] == pytest.approx(saved["shift_sigma_mm"])
    assert load_guess(paths[0]).tolist() == saved["reference_from_moving"]
    back = transform(np.linalg.inv(MOVE), sl.load_mesh("b.ply").points_mm)
    assert sl.load_mesh(paths[1]).points_mm == pytest.approx(back, abs=0.15)
    assert b"distance_mm" in paths[1].read_bytes()[:900] and sl.read_image(paths[2]).std() > 10


def test_an_itk_transform_goes_from_the_reference_to_the_moving_surface(cli, tmp_path):
    assert cli("align", "a.ply", "b.ply", "-o", tmp_path / "move.tfm").status == 0
    entries = dict(line.split(": ") for line in (tmp_path / "move.tfm").read_text().splitlines()[2:])
    numbers = np.array(entries["Parameters"].split(), float)
    point = np.array([20, -30, 990])
    assert numbers[:9].reshape(3, 3) @ point + numbers[9:] == pytest.approx(transform(MOVE, point), abs=0.06)


def test_units_are_stated_or_named_as_the_mistake(cli):
    status, _, err = cli("align", "a.ply", "metres.stl")
    assert status == 2 and "metres.stl" in err and "mistake of units" in err
    status, out, _ = cli("align", "a.ply", "metres.stl", "--moving-unit", "m", "--tolerance-deg", "5,5,3.5")
    assert status == 1 and "Beyond tolerance in rz." in out


def test_no_match_is_status_1_and_null_in_the_file(cli, tmp_path):
    status, out, _ = cli(
        "align", "a.ply", "other.ply", "-o", tmp_path / "no.json", "--map", tmp_path / "no.png"
    )
    saved = json.loads((tmp_path / "no.json").read_text())
    assert status == 1 and saved["reason"] in out and saved["shift_mm"] == [None] * 3
    assert [each["text"] for each in saved["findings"]] == [saved["reason"]]
    assert not (tmp_path / "no.png").exists()
    status, _, err = cli("align", "a.ply", "b.ply", "--guess", tmp_path / "no.json")
    assert status == 2 and "no.json has no matrix" in err


def test_a_ball_cannot_pass_a_tolerance_of_angles(cli):
    status, out, err = cli("align", "ball.ply", "ball.ply", "--tolerance-deg", "1")
    assert status == 1 and "cannot be judged" in out and "as a sphere does" in err


def test_a_guess_may_be_plain_numbers(tmp_path):
    np.savetxt(tmp_path / "guess.txt", MOVE, delimiter=", ")
    assert load_guess(tmp_path / "guess.txt") == pytest.approx(MOVE)


def test_track_writes_a_row_for_each_frame_and_recovers(cli, tmp_path):
    status, out, _ = cli(
        *TRACK,
        "sway.mkv",
        "--csv",
        tmp_path / "m.csv",
        "--plot",
        tmp_path / "m.png",
        "--tolerance-mm",
        "3",
        "--height-region",
        "300,220,340,260",
    )
    rows = rows_of(tmp_path / "m.csv")
    assert status == 0 and "5 frames, 1 bad, 2 beyond tolerance" in out
    assert [(row["frame"], float(row["time_s"])) for row in rows] == [(str(k), k / 4) for k in range(5)]
    assert [row["within_tolerance"] + row["exceeded"] for row in rows] == ["1", "1", "", "0x", "0x"]
    for row, x in zip(rows, SHIFTS, strict=True):
        if x is None:
            assert {key for key in row if row[key]} == {"image", "frame", "time_s", "status", "reason"}
        else:
            assert [float(row[key]) for key in ("x_mm", "y_mm", "z_mm", "rz_deg")] == pytest.approx(
                [x, 0, 0, 0], abs=0.2
            )
    assert abs(float(rows[0]["height_mm"])) < 0.1 and sl.read_image(tmp_path / "m.png").std() > 10


def test_an_interrupted_run_keeps_its_rows(cli, tmp_path, monkeypatch):
    track, on_disk = sl.Tracker.track, []

    def until_the_third(self, image, *, time_s):
        if time_s > 0.4:
            on_disk.extend(rows_of(tmp_path / "m.csv"))
            raise KeyboardInterrupt
        return track(self, image, time_s=time_s)

    monkeypatch.setattr(sl.Tracker, "track", until_the_third)
    status, _, _ = cli(*TRACK, "sway.mkv", "--csv", tmp_path / "m.csv", "--plot", tmp_path / "m.png")
    assert (
        status != 0 and [row["status"] for row in on_disk] == ["ok", "ok"] and (tmp_path / "m.png").exists()
    )


def test_names_stay_text_and_a_damaged_image_is_a_bad_row(cli, tmp_path):
    (tmp_path / "cut.png").write_bytes(Path("=rest.png").read_bytes()[:999])
    status, _, err = cli(*TRACK, "=rest.png", tmp_path / "cut.png", "--csv", tmp_path / "m.csv")
    rows = {row["image"]: row for row in rows_of(tmp_path / "m.csv")}
    assert status == 2 and "cut.png" in err
    assert (rows["./=rest.png"]["status"], rows[str(tmp_path / "cut.png")]["status"]) == ("ok", "bad")
    save_motion(tmp_path / "all.csv", [("@a,b", TrackedFrame.bad('=1+"1"\n'))])
    assert [(row["image"], row["reason"]) for row in rows_of(tmp_path / "all.csv")] == [
        ("./@a,b", './=1+"1"\n')
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("align", "a.ply", "none.ply"), "none.ply: no such file"),
        (("align", "a.ply", "b.ply", "--unit", "furlong"), "unit must be one of"),
        (("align", "a.ply", "b.ply", "--about", "1,2"), "--about: give 3 numbers"),
        (("align", "a.ply", "b.ply", "--region", "0,0,0,1,1,1"), "holds no point"),
        (("align", "a.ply", "b.ply", "--tolerance-mm", "0"), "above 0"),
        (("align", "a.ply", "b.ply", "--guess", "rig.yaml"), "rig.yaml holds neither"),
        (("align", "a.ply", "b.ply", "--distances", "b.ply"), "one of the inputs"),
        (("align", "a.ply", "b.ply", "--map", "map.ply"), "end its name with .png"),
        ((*TRACK, "sway.mkv", "--csv", "sway.mkv"), "one of the inputs"),
        ((*TRACK, "sway.mkv", "--csv", "=rest.png"), "will not write over"),
        ((*TRACK, "sway.mkv", "--csv", "other.ply"), "will not write over other.ply"),
        ((*TRACK, "sway.mkv", "--csv", "beam.json"), "one of the inputs"),
        (("align", "a.ply", "b.ply", "-o", "beam.json"), "will not write over beam.json"),
        (("align", "a.ply", "b.ply", "--guess", "g.json", "-o", "g.json"), "one of the inputs"),
        ((*TRACK, "sway.mkv", "--region", "1,2,nan,4"), "--region: give 4 or 6"),
        (("track", "rig.yaml", "beam.json", "metres.stl", "sway.mkv"), "metres.stl: the moving surface is"),
    ],
)
def test_a_mistake_gets_one_line(cli, arguments, words):
    status, _, err = cli(*arguments)
    assert status == 2 and words in err and err.count("\n") == 1


def test_an_earlier_file_outlives_a_mistyped_video(cli, tmp_path):
    (tmp_path / "m.csv").write_text("yesterday")
    assert cli(*TRACK, "swya.mkv", "--csv", tmp_path / "m.csv").status == 2
    assert (tmp_path / "m.csv").read_text() == "yesterday"
