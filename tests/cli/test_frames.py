"""generate --frames, and scan of their photographs."""

import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate

RIG = simulate.example_rig(camera_size=(400, 300), projector_size=(400, 240))
BEAM = sl.Spec.for_projector((400, 240), cell_px=10)


@pytest.fixture(scope="module")
def images():
    return simulate.photograph_frames(RIG, simulate.torso(), projected=BEAM, draft=True)


@pytest.fixture(autouse=True)
def _inputs(tmp_path, monkeypatch, images):
    monkeypatch.chdir(tmp_path)
    sl.save_calibration("rig.yaml", RIG)
    (tmp_path / "shots").mkdir()
    for name, image in zip("ebdahcfg", images, strict=True):
        sl.write_image(f"shots/{name}.png", image)


def test_the_frames_are_exported_with_their_spec(cli):
    assert cli("generate", "--spec", BEAM.label, "--frames", "show").status == 0
    assert sl.load_spec("show/frames.json") == BEAM
    for number, frame in enumerate(BEAM.frames(), start=1):
        np.testing.assert_array_equal(sl.read_image(f"show/frame-{number}.png"), frame)


def test_a_folder_is_told_to_be_a_sequence_and_gives_one_surface(cli, images):
    status, out, err = cli("scan", "rig.yaml", BEAM.label, "shots", "-o", "depth.npy")
    assert (status, err) == (0, "") and "lateral resolution" in out
    np.testing.assert_array_equal(np.load("depth.npy"), sl.Scanner(RIG, BEAM).scan_frames(images).depth_mm)


def test_so_is_a_video_that_starts_anywhere(cli, images):
    film = cv2.VideoWriter("film.avi", cv2.VideoWriter.fourcc(*"MJPG"), 10, RIG.camera.size)
    for image in np.repeat(images[5:] + images[:5], 3, axis=0):
        film.write(cv2.cvtColor(image, cv2.COLOR_GRAY2BGR))
    film.release()
    status, _, err = cli("scan", "rig.yaml", BEAM.label, "film.avi", "--dense", "-o", "depth.npy")
    apart = abs(np.load("depth.npy") - sl.Scanner(RIG, BEAM).scan_frames(images).depth_mm)
    assert (status, err) == (0, "") and np.nanmedian(apart) < 0.5


def test_files_that_are_damaged_or_repeated_are_named_and_a_surface_is_still_saved(cli, images, tmp_path):
    (tmp_path / "shots" / "a.png").write_bytes(b"\x89PNG")
    sl.write_image("shots/z.png", images[1])
    status, _, err = cli("scan", "rig.yaml", BEAM.label, "shots", "-o", "out")
    assert status == 2 and "a.png" in err and "frame 4 of" in err and "z.png" in err
    assert len(sl.load_mesh("out/surface.ply")) > 10_000
