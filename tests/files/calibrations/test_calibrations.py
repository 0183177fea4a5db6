import json
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import slpattern as sl
from slpattern import simulate
from slpattern.files.calibrations.loading import load_camera, load_rig

RIG = simulate.example_rig()
CAMERAS = [
    RIG.camera,
    replace(RIG.camera, distortion=[-0.1, 0.02, 1e-05, -3e-07, 0.01]),
    replace(RIG.camera, distortion=[0.5, 0.1, 0.001, 0.002, 0.01, 0.7, 0.2, 0.03]),
    simulate.example_camera(fisheye=True),
]
POINTS = np.array([(0.0, 0, 1), (0.3, -0.2, 1), (-0.35, 0.25, 1)])
RIG_ENTRIES = {
    "image_width": 1280,
    "image_height": 960,
    "camera_matrix": RIG.camera.matrix,
    "distortion_coefficients": RIG.camera.distortion,
    "projector_width": 1280,
    "projector_height": 720,
    "projector_matrix": RIG.projector.matrix,
    "projector_distortion": RIG.projector.distortion[:, None],
    "R": RIG.rotation,
    "T": RIG.translation_mm,
}
RELEASED = Path(__file__).parents[2] / "released"


def assert_same_rig(rig):
    assert rig.camera.parameters == pytest.approx(RIG.camera.parameters, rel=1e-12)
    assert rig.projector.parameters == pytest.approx(RIG.projector.parameters, rel=1e-12)
    assert (rig.camera.size, rig.projector.size) == ((1280, 960), (1280, 720))
    assert rig.rotation == pytest.approx(RIG.rotation) and rig.translation_mm == pytest.approx(
        RIG.translation_mm
    )


def write_with_opencv(path, entries):
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    for key, value in entries.items():
        storage.write(key, value)
    storage.release()
    return path


@pytest.fixture(scope="module")
def rig_text(tmp_path_factory):
    path = tmp_path_factory.mktemp("rig") / "rig.yaml"
    sl.save_calibration(path, RIG)
    return path.read_text()


@pytest.fixture(scope="module")
def calibration():
    spec, camera = sl.Spec.for_paper("A4", cell_mm=20), simulate.example_camera((320, 240))
    views = []
    for board in simulate.calibration_poses(spec, camera, 4):
        truth = simulate.photograph(camera, board, draft=True).truth
        sigma = np.where(np.arange(len(truth)) == 2, 0.2, 0.05)
        pixels = truth.image_points + np.where(np.arange(len(truth)) == 1, 5, 0)[:, None]
        views.append(sl.Detection(spec.pattern, camera.size, truth.pattern_points, pixels, sigma))
    return sl.calibrate_camera(views, spec, names=["a b.jpg", "a_b.jpg", "film.mp4#7", "d.jpg"])


def test_opencv_reads_our_rig(tmp_path, rig_text):
    assert rig_text.startswith("%YAML:1.0\n")
    storage = cv2.FileStorage(rig_text, cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY)
    for key, value in RIG_ENTRIES.items():
        node = storage.getNode(key)
        read = node.real() if node.isInt() else node.mat()
        assert np.array_equal(np.ravel(read), np.ravel(value)) and np.ndim(read) in (0, 2)


@pytest.mark.parametrize("suffix", [".yaml", ".xml", ".json"])
def test_we_read_opencvs_rig(tmp_path, suffix):
    assert_same_rig(sl.load_calibration(write_with_opencv(tmp_path / f"rig{suffix}", RIG_ENTRIES)))


def test_a_rig_may_be_plain_lists_with_a_rotation_vector(tmp_path):
    entries = RIG_ENTRIES | {"R": cv2.Rodrigues(RIG.rotation)[0]}
    (tmp_path / "rig.json").write_text(
        json.dumps({key: np.asarray(v).tolist() for key, v in entries.items()})
    )
    assert_same_rig(load_rig(tmp_path / "rig.json"))


def test_the_fisheye_of_opencvs_sample_is_recognised(tmp_path):
    entries = dict(
        list(RIG_ENTRIES.items())[:3], distortion_coefficients=np.ones((4, 1)) / 100, fisheye_model=1
    )
    assert load_camera(write_with_opencv(tmp_path / "camera.yaml", entries)).model == "fisheye"


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.parametrize("format", ["opencv", "ros"])
def test_a_camera_comes_back_bit_for_bit(tmp_path, camera, format):
    sl.save_calibration(tmp_path / "kamera ü.yaml", camera, format=format)
    again = sl.load_calibration(tmp_path / "kamera ü.yaml")
    assert (again.size, again.model, again.parameters) == (camera.size, camera.model, camera.parameters)


@pytest.mark.parametrize(
    ("camera", "model"),
    list(zip(CAMERAS[1:], ["plumb_bob", "rational_polynomial", "equidistant"], strict=True)),
)
def test_ros_gets_plain_yaml(tmp_path, camera, model):
    sl.save_calibration(tmp_path / "info.yaml", camera, format="ros")
    info = yaml.safe_load((tmp_path / "info.yaml").read_text())
    assert info["distortion_model"] == model and info["image_height"] == camera.size[1]
    assert info["distortion_coefficients"]["data"] == camera.distortion.tolist()
    assert info["rectification_matrix"] == {"rows": 3, "cols": 3, "data": [1, 0, 0, 0, 1, 0, 0, 0, 1]}
    assert np.array_equal(
        np.reshape(info["projection_matrix"]["data"], (3, 4)), np.c_[camera.matrix, [0] * 3]
    )


def test_colmap_gets_its_half_pixel_and_the_smallest_model(tmp_path):
    lines = []
    for camera in CAMERAS:
        sl.save_calibration(tmp_path / "cameras.txt", camera, format="colmap")
        lines.append((tmp_path / "cameras.txt").read_text().splitlines()[-1].split())
        assert [float(field) for field in lines[-1][6:8]] == pytest.approx(camera.matrix[:2, 2] + 0.5)
    models = [(line[1], len(line) - 4) for line in lines]
    assert models == [("OPENCV", 8), ("FULL_OPENCV", 12), ("FULL_OPENCV", 12), ("OPENCV_FISHEYE", 8)]


@pytest.mark.parametrize("camera", CAMERAS)
def test_colmap_itself_projects_as_we_do(tmp_path, camera):
    pycolmap = pytest.importorskip("pycolmap")
    sl.save_calibration(tmp_path / "cameras.txt", camera, format="colmap")
    for name in ("images.txt", "points3D.txt"):
        (tmp_path / name).touch()
    theirs = pycolmap.Reconstruction(tmp_path).cameras[1]
    assert theirs.img_from_cam(POINTS) - 0.5 == pytest.approx(camera.project(POINTS), abs=1e-6)


def test_mrcal_gets_a_row_for_every_corner_of_every_view(tmp_path, calibration):
    sl.save_calibration(tmp_path / "corners.vnl", calibration, format="mrcal")
    _, legend, *lines = (tmp_path / "corners.vnl").read_text().splitlines()
    table = np.array([line.split() for line in lines]).reshape(4, -1, 4)
    found = calibration.views[0].found
    assert legend == "# filename x y level" and table.shape[1] == (found.pattern.rows - 1) * (
        found.pattern.cols - 1
    )
    assert len(set(table[:, 0, 0])) == 4 and "#" not in "".join(lines)
    assert table[0, found.ids[0], 1:].astype(float) == pytest.approx([*found.image_points[0], 0], abs=1e-4)
    assert table[0, found.ids[1:3], 3].tolist() == ["-", "2"]
    assert (table[0, :, 1] != "-").sum() == len(found) - 1


def test_the_quality_is_saved_with_a_calibration(tmp_path, calibration):
    sl.save_calibration(tmp_path / "camera.yaml", calibration)
    storage = cv2.FileStorage(str(tmp_path / "camera.yaml"), cv2.FILE_STORAGE_READ)
    assert storage.getNode("avg_reprojection_error").real() == calibration.rms_px
    assert storage.getNode("sigma_fx").real() == calibration.uncertainty["fx"]
    assert storage.getNode("verdict").string() == calibration.verdict.grade
    with pytest.raises(sl.InputError, match="no projector"):
        load_rig(tmp_path / "camera.yaml")


def test_what_a_format_cannot_hold_is_refused(tmp_path):
    thin_prism = replace(RIG.camera, distortion=np.full(12, 0.01))
    for device, format in [
        (thin_prism, "ros"),
        (thin_prism, "colmap"),
        (RIG, "mrcal"),
        (thin_prism, "kalibr"),
        (RIG, "halcon"),
    ]:
        with pytest.raises(sl.InputError, match=f"(?i){format}"):
            sl.save_calibration(tmp_path / "out", device, format=format)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: ("\n# bench 2\n" + text.replace("\n  ", "\n\t").replace("width: ", "width:")).encode(),
    ],
)
def test_a_rig_that_was_saved_elsewhere_reads_the_same(tmp_path, rig_text, save):
    (tmp_path / "rig.yaml").write_bytes(save(rig_text))
    assert_same_rig(load_rig(tmp_path / "rig.yaml"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1600.0", "1600,0", "camera_matrix has 10 numbers.*decimals with a point"),
        ("1600.0", ".Nan", "camera_matrix holds '.Nan'"),
        ("1600.0", "-1600.0", "camera, the matrix's focal lengths"),
        ("\nT:", "\nshift:", "T is missing"),
        ("projector_width: 1280", "projector_width: 12.5", "projector, the size"),
        ("image_height: 960", "image_height: 960\nimage_height: 720", "image_height is given twice"),
        ("image_height: 960", "image_height: [960", r"line \d+ is not valid YAML"),
        ("image_height: 960", "image_height: " + "[" * 5000, "nested too deeply"),
        ("pinhole", "omni", "'omni'"),
    ],
    ids=lambda value: value[:24],
)
def test_a_damaged_rig_is_refused_with_the_cause(tmp_path, rig_text, old, new, cause):
    (tmp_path / "rig.yaml").write_text(rig_text.replace(old, new, 1))
    with pytest.raises(sl.InputError, match=f"rig.yaml: .*{cause}"):
        sl.load_calibration(tmp_path / "rig.yaml")


SCRAPS = st.sampled_from([*"[]{}:,-&*!#\"'<>?|\n\t .e0", "1e999", "---", "!!python/object", "&a [*a]", "</"])


@pytest.mark.parametrize("name", ["rig.yaml", "camera.yaml", "rig.xml"])
@given(
    edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), SCRAPS | st.text(max_size=4)), max_size=3)
)
def test_any_edit_gives_a_result_or_a_clear_error(tmp_path_factory, name, edits):
    path = tmp_path_factory.getbasetemp() / name
    source = write_with_opencv(path, RIG_ENTRIES) if name == "rig.xml" else RELEASED / name
    text = source.read_text()
    for share, length, scrap in edits:
        start = int(share * len(text))
        text = text[:start] + scrap + text[start + length :]
    path.write_text(text, encoding="utf-8")
    try:
        assert np.isfinite(load_camera(path).matrix).all()
    except sl.InputError as error:
        assert name in str(error) and len(str(error)) < len(str(path)) + 250


def test_mrcal_refuses_corners_that_are_of_no_grid(tmp_path, calibration):
    view = calibration.views[0]
    seen = sl.Observations(view.found.ids, view.found.image_points, image_size=view.found.image_size)
    with pytest.raises(sl.InputError, match="bare Target"):
        sl.save_calibration(
            tmp_path / "a.vnl", replace(calibration, views=(replace(view, found=seen),)), format="mrcal"
        )
