"""calibrate, register and scan, from image files to the saved result."""

import json
from dataclasses import replace

import cv2
import numpy as np
import pytest
from plyfile import PlyData

import slpattern as sl
from slpattern import simulate
from slpattern.files.images.stills import write_image

RIG = simulate.example_rig(camera_size=(640, 480), projector_size=(640, 360))
BOARD = sl.Spec.for_paper("A4", cell_mm=15)
BEAM = sl.Spec.for_projector((640, 360), cell_px=14, member=1)
VIEWS = simulate.calibration_poses(BOARD, RIG.camera, 6)


@pytest.fixture(scope="module")
def blocks():
    return simulate.photograph(RIG, simulate.blocks(), projected=BEAM)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory, blocks):
    folder = tmp_path_factory.mktemp("inputs")
    sl.export(BOARD, folder / "board.json")
    sl.export(BEAM, folder / "beam.json")
    sl.save_calibration(folder / "rig.yaml", RIG)
    for name in ("views", "poses"):
        (folder / name).mkdir()
    for n, board in enumerate(VIEWS):
        write_image(folder / f"views/{n}.png", simulate.photograph(RIG.camera, board, draft=True).image)
    for n, board in enumerate(simulate.calibration_poses(BOARD, RIG, 4)):
        off, on = simulate.photograph_pair(RIG, board, projected=BEAM, draft=True)
        write_image(folder / f"poses/{n}.png", on.image)
        write_image(folder / f"poses/{9 - n}.png", off.image)
    write_image(folder / "blocks.png", blocks.image)
    write_image(folder / "blank.png", np.full((480, 640), 90, np.uint8))
    write_image(folder / "small.png", blocks.image[:400])
    (folder / "broken.png").write_bytes(b"\x89PNG")
    return folder


@pytest.fixture
def run(cli, inputs, tmp_path, monkeypatch):
    """Runs a command line in an empty folder. A word that starts with @ names one of the inputs."""
    monkeypatch.chdir(tmp_path)
    return lambda line: cli(*(inputs / word[1:] if word[0] == "@" else word for word in line.split()))


def film(path, frames):
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), 10, (640, 480))
    for frame in frames:
        writer.write(cv2.imread(str(frame)))
    writer.release()


def test_calibrate_camera_writes_every_format_despite_a_broken_file(run, tmp_path):
    result = run(
        "calibrate camera @board.json @views @blank.png @broken.png -o c.yaml "
        "--ros r.yaml --colmap cameras.txt --mrcal c.vnl --pictures ."
    )
    assert result.status == 2 and "broken.png" in result.err
    assert "Used 6 of 7 views" in result.out and "blank.png" in result.out and "is good" in result.out
    assert sl.load_calibration("c.yaml").matrix == pytest.approx(RIG.camera.matrix, abs=0.5)
    written = {path.name for path in tmp_path.iterdir()}
    pictures = {f"{name}.png" for name in ("coverage", "residuals", "uncertainty", "board")}
    assert written == {"c.yaml", "r.yaml", "cameras.txt", "c.vnl", *pictures}


def test_calibrate_camera_from_a_video_and_a_label(run, inputs):
    film("film.avi", sorted((inputs / "views").iterdir()) * 2)
    result = run(f"calibrate camera {BOARD.label} film.avi --model Rational")
    assert result.status == 0 and "Used 6 of 12 views" in result.out
    camera = sl.load_calibration("camera.yaml")
    assert camera.model == "rational" and camera.matrix == pytest.approx(RIG.camera.matrix, abs=1)


def test_a_wrong_pitch_is_noticed_and_spoils_no_lens(run):
    result = run("calibrate camera @board.json @views --measured-cell-mm 15x17")
    assert result.status == 0 and "measure it again" in result.out
    assert sl.load_calibration("camera.yaml").matrix == pytest.approx(RIG.camera.matrix, abs=0.5)


def test_a_poor_calibration_is_saved_with_status_1(run, inputs, tmp_path):
    for n in range(6):
        zoomed = cv2.warpAffine(
            cv2.imread(str(inputs / f"views/{n}.png")),
            cv2.getRotationMatrix2D((324, 237), 0, 1 + n / 30),
            (640, 480),
        )
        cv2.imwrite(f"{n}.png", zoomed)
    result = run("calibrate camera @board.json .")
    assert result.status == 1 and "poor" in result.out and "autofocus" in result.out
    assert (tmp_path / "camera.yaml").exists()


def test_the_shape_is_saved_into_the_boards_spec_and_used_by_register(run):
    sl.export(BOARD, "mine.json")
    assert (
        run("calibrate camera mine.json @views --shape mine.json").status == 0
        and sl.load_spec("mine.json").shape
    )
    assert run("register mine.json @views/1.png --camera camera.yaml").status == 0


def test_calibrate_cameras_from_a_folder_and_a_video(run, inputs, tmp_path):
    right_from_left = np.eye(4)
    right_from_left[0, 3] = -40
    for n, board in enumerate(VIEWS):
        seen = replace(board, camera_from_surface=right_from_left @ board.camera_from_surface)
        write_image(f"{n}.png", simulate.photograph(RIG.camera, seen, draft=True).image)
    film("right.avi", [f"{n}.png" for n in range(6)])
    result = run(
        "calibrate cameras @board.json @views right.avi --camera views=rig.yaml --model right=rational "
        "--ros ros --colmap model --kalibr chain.yaml --anipose a.toml --pictures p".replace(
            "rig.yaml", str(inputs / "rig.yaml")
        )
    )
    assert result.status == 0 and "Used 6 of 6 moments" in result.out
    for name in ("cameras.yaml", "a.toml"):
        group = sl.load_calibration(name)
        assert (
            group.position_mm("right") == pytest.approx([40, 0, 0], abs=0.1)
            and group.cameras["right"].model == "rational"
        )
    assert all(
        (tmp_path / name).exists()
        for name in ("ros/views.yaml", "model/images.txt", "chain.yaml", "p/layout.png")
    )


def test_calibrate_projector_from_a_video_in_which_the_board_rests(run, inputs):
    poses = [[inputs / f"poses/{9 - n}.png"] * 6 + [inputs / f"poses/{n}.png"] * 6 for n in range(4)]
    film("film.avi", [frame for n, rest in enumerate(poses) for frame in (inputs / f"views/{n}.png", *rest)])
    result = run("calibrate projector @board.json @beam.json film.avi")
    assert result.status == 0 and "Used 4 of 4" in result.out and not result.err
    assert sl.load_calibration("rig.yaml").baseline_mm == pytest.approx(200, abs=0.5)


def test_calibrate_projector_pairs_frames_in_any_order(run):
    result = run("calibrate projector @board.json @beam.json @poses @blank.png -o out.yaml --pictures p")
    assert result.status == 0 and "Used 4 of 4" in result.out and "blank.png has no partner" in result.err
    rig = sl.load_calibration("out.yaml")
    assert rig.projector.matrix.diagonal() == pytest.approx(RIG.projector.matrix.diagonal(), rel=0.002)
    assert rig.baseline_mm == pytest.approx(200, abs=0.5)


def test_check_takes_a_rigs_poses_and_identifies_their_board(run):
    result = run("check @rig.yaml --cell-mm 15 @beam.json @poses")
    assert result.status == 0 and "Found 12×17 cells" in result.out and "triangulated points" in result.out


def test_register_saves_pose_homography_and_picture(run):
    result = run("register @board.json @views/1.png --camera @rig.yaml -o pose.json --rectified flat.png")
    with open("pose.json") as file:
        saved = json.load(file)
    assert result.status == 0 and "Pose of the board" in result.out and not result.err
    assert np.array(saved["pose"]["camera_from_board"]) == pytest.approx(
        VIEWS[1].camera_from_surface, abs=0.1
    )
    points = (np.array(saved[key]) for key in ("object_points", "image_points"))
    tvec = cv2.solvePnP(*points, RIG.camera.matrix, RIG.camera.distortion)[2]
    assert tvec.ravel() == pytest.approx(saved["pose"]["translation_mm"], abs=0.05)
    height, width = sl.read_image("flat.png").shape
    assert width / height == pytest.approx(BOARD.cells[0] / BOARD.cells[1])


def test_register_does_not_replace_a_calibration(run, tmp_path):
    sl.save_calibration("camera.yaml", RIG.camera)
    result = run("register @board.json @views/1.png -o camera.yaml")
    assert result.status == 2 and ".json" in result.err
    assert sl.load_calibration(tmp_path / "camera.yaml").size == RIG.camera.size


def test_scan_writes_a_ply_that_plyfile_reads(run, blocks):
    result = run("scan @rig.yaml @beam.json @blocks.png -o blocks.ply --mesh --depth depth.png")
    assert result.status == 0 and sl.read_image("depth.png").ndim == 3
    ply = PlyData.read("blocks.ply")
    vertex, faces = ply["vertex"], np.vstack(ply["face"]["vertex_indices"])
    points = np.column_stack([vertex[axis] for axis in "xyz"])
    errors = np.linalg.norm(points - blocks.truth.points_mm_by_id[vertex["scalar_id"]], axis=1)
    assert not ply.text and np.median(errors) < 0.2
    assert 0.3 < np.median(errors / vertex["scalar_sigma_mm"]) < 1.5 and np.median(vertex["red"]) > 150
    cloud = sl.scan(sl.Decoder(BEAM.pattern).decode(blocks.image), BEAM, RIG)
    assert np.array_equal(vertex["scalar_id"], cloud.ids) and np.array_equal(faces, cloud.triangles())


def test_scan_gives_a_cloud_for_each_frame(run, inputs, tmp_path):
    film("film.avi", [inputs / name for name in ("blocks.png", "blank.png", "blocks.png")])
    result = run("scan @rig.yaml @beam.json film.avi @blocks.png @small.png -o clouds")
    assert result.status == 2 and "small.png: the rig's camera was calibrated at 640×480" in result.err
    assert "film.avi#1: No points" in result.out
    names = sorted(path.name for path in (tmp_path / "clouds").iterdir())
    assert names == ["blocks.ply", "film#000000.ply", "film#000002.ply"]
    assert run("scan @rig.yaml @beam.json film.avi --every 2 -o take.ply").status == 0
    assert len(list(tmp_path.glob("take-film#*.ply"))) == 2


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("calibrate camera @board.json @blank.png", 1, "found in no image"),
        ("calibrate camera @board.json @views/0.png @views/1.png", 2, "too few views"),
        ("calibrate camera @beam.json @views", 2, "printed board"),
        ("calibrate camera @board.json @views -o @board.json", 2, "one of the inputs"),
        ("calibrate camera @board.json -o @blank.png @views", 2, "blank.png"),
        ("calibrate camera @board.json @views -o no/camera.yaml", 2, "does not exist"),
        ("calibrate camera @board.json @views --shape @beam.json", 2, "another board"),
        ("calibrate camera @board.json @views --ros r.yaml --name a-b", 2, "letters, digits"),
        ("calibrate cameras @board.json @views", 2, "2 to 16 cameras"),
        ("calibrate cameras @board.json @views @poses --model left=fisheye", 2, "cameras are views, poses"),
        ("calibrate projector @beam.json @board.json @poses", 2, "printed board"),
        ("calibrate projector @board.json @beam.json @views/0.png @views/1.png", 1, "No two frames"),
        ("register @board.json @blank.png -o out.json", 1, "cannot be registered"),
        ("register @board.json @small.png --camera @rig.yaml", 2, "calibrated at"),
        ("register @board.json @views/0.png --rectified @views/0.png", 2, "one of the inputs"),
        ("scan @rig.yaml @beam.json @blank.png", 1, "No points"),
        ("scan @rig.yaml @board.json @blocks.png", 2, "projected pattern"),
        ("scan @beam.json @rig.yaml @blocks.png", 2, "not a calibration"),
        ("scan @rig.yaml @beam.json @blocks.png -o cloud.obj", 2, "ends in .ply"),
    ],
)
def test_a_command_that_fails_says_why_and_writes_nothing(run, tmp_path, line, status, cause):
    result = run(line)
    assert result.status == status and cause in result.out + result.err
    assert not list(tmp_path.iterdir())
