import re

import cv2
import numpy as np
import pytest
import trimesh

import slpattern as sl
from slpattern import simulate
from slpattern.cli.demo_steps import FILES, INDEX


def test_the_demo_runs_the_whole_chain_and_its_files_hold_the_truth(demo):
    folder, status, out, err = demo
    assert status == 0, out + err
    assert {path.name for path in folder.iterdir()} == {*FILES, INDEX}
    assert (len(list(folder.glob("views/*.png"))), len(list(folder.glob("poses/*.png")))) == (10, 20)

    truth, rig = simulate.example_rig(), sl.load_calibration(folder / "rig.yaml")
    saved = cv2.FileStorage(
        (folder / "camera.yaml").read_text(), cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY
    )
    np.testing.assert_allclose(saved.getNode("camera_matrix").mat(), truth.camera.matrix, atol=0.3)
    np.testing.assert_allclose(rig.projector.matrix.diagonal(), truth.projector.matrix.diagonal(), rtol=0.002)
    assert rig.baseline_mm == pytest.approx(200, abs=0.5)

    beam = sl.load_spec(folder / "beam.json")
    found = sl.Decoder(beam.pattern).decode(sl.read_image(folder / "torso.png"))
    cloud = sl.scan(found, beam, rig)
    true_mm = simulate.photograph(truth, simulate.torso(), projected=beam, draft=True).truth.points_mm_by_id
    median_mm = np.median(np.linalg.norm(cloud.points_mm - true_mm[cloud.ids], axis=1))
    assert float(re.search(r"median error ([\d.]+) mm", out)[1]) == pytest.approx(median_mm, abs=0.002)
    assert f"element vertex {len(cloud)}\n".encode() in (folder / "cloud.ply").read_bytes()
    assert len(re.findall(r"corners \(\d+\.\d%\), 0 wrong IDs, error 0\.0\d\d px", out)) == 2, out


def test_the_dense_scan_lies_on_the_torso_and_leaves_out_the_wall(demo):
    points = sl.load_mesh(demo.folder / "surface.ply").points_mm
    assert f"{len(points):,} points" in demo.out and len(points) > 200_000 and points[:, 2].max() <= 1100
    some = points[::50]
    errors_mm = abs(simulate.torso().hit(np.zeros(3), some.T).reach - 1) * some[:, 2]
    said = float(re.search(r"median error of depth ([\d.]+) mm", demo.out)[1])
    assert said == pytest.approx(np.median(errors_mm), abs=0.02) and said < 0.2


def test_the_demo_measures_a_move_which_its_files_show_too(demo):
    said = [
        float(each)
        for line in re.findall(r"(?:shifted|turned) by (.*?) (?:mm|degrees), off", demo.out)
        for each in line.split(",")
    ]
    assert said == pytest.approx([12, -8, -25, 1.5, -2, 4], abs=0.1)
    scans = (sl.load_mesh(demo.folder / name) for name in ("surface.ply", "moved.ply"))
    found = sl.align(*scans, about_mm=(0, 0, 1000))
    assert [*found.shift_mm, *found.angles_deg] == pytest.approx(said, abs=0.05)


def test_the_demo_mends_a_bumped_rig_and_ends_with_a_closed_model(demo):
    assert float(re.search(r"depths are off by ([\d.]+) mm", demo.out)[1]) < 2
    model = trimesh.load(demo.folder / "model.stl")
    said, truth = map(float, re.search(r"volume ([\d.]+) ml, and the truth is ([\d.]+)", demo.out).groups())
    assert model.is_watertight and model.volume / 1000 == pytest.approx(said, abs=0.1)
    assert said == pytest.approx(truth, rel=0.005)


def test_a_real_calibration_is_not_replaced(cli, tmp_path):
    (tmp_path / "camera.yaml").write_text("mine")
    status, _, err = cli("demo", "--out", tmp_path)
    assert status == 2
    assert "camera.yaml exists" in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_file_is_no_folder(cli, tmp_path):
    (tmp_path / "notes").write_text("")
    status, _, err = cli("demo", "--out", tmp_path / "notes")
    assert status == 2
    assert "notes" in err
