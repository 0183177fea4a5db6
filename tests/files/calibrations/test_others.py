"""Calibrations as other programs write them, and groups of cameras as other programs read them."""

import gzip
import json
import struct
import tomllib
from dataclasses import replace

import cv2
import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import pose_matrix, transform

K = np.array([[810.5, 0, 322.25], [0, 808.0, 236.5], [0, 0, 1]])
FOUR, CORE = [-0.11, 0.04, 0.002, -0.001], [810.5, 808.0, 322.25, 236.5]
PLAIN, FISH = sl.Camera((640, 480), K, FOUR), sl.Camera((640, 480), K, FOUR, model="fisheye")
POSES = [
    np.eye(4),
    pose_matrix(np.array([0.01, 0.1, 0.02, -120, 3, 8])),
    pose_matrix(np.array([0.2, -0.7, 0, 400, 9, 150])),
]
PAIR = sl.CameraGroup(
    {"left": PLAIN, "right": simulate.example_camera((640, 480))},
    dict(zip(("left", "right"), POSES, strict=False)),
)
NAMES = ("no", 'tür: "#1"', "007")
TRIO = sl.CameraGroup(
    dict(zip(NAMES, (PLAIN, FISH, simulate.example_camera()), strict=True)),
    dict(zip(NAMES, POSES, strict=True)),
)
POINTS = np.array([(0.0, 0, 900), (150, -120, 1000), (-200, 90, 1400)])
INFO = f"image_width: 640\nimage_height: 480\ncamera_matrix: {K.tolist()}\ndistortion_coefficients: {FOUR}\n"
KALIBR = (
    f"  camera_model: pinhole\n  intrinsics: {CORE}\n  resolution: [640, 480]\n  distortion_coeffs: {FOUR}\n"
)
MRCAL = (
    "# a "
    f"model\n{{\n 'lensmodel': 'LENSMODEL_OPENCV4',\n"
    f" 'intrinsics': {CORE + FOUR},\n 'imagersize': [ 640, 480,],\n"
)
TOML = f"size = [640, 480]\nmatrix = {K.tolist()}\ndistortions = {FOUR}\n"
SAMPLES = {
    "kalibr": (f"cam0:\n{KALIBR}  distortion_model: equidistant\n", FISH),
    "mrcal": (MRCAL + " 'optimization_inputs': b'P)h>@6{a}[#,\"2$',\n}\n", PLAIN),
    "colmap": ("# one\n7 OPENCV_FISHEYE 640 480 810.5 808 322.75 237 -0.11 0.04 0.002 -0.001\n", FISH),
    "colmap simple": (
        "1 SIMPLE_RADIAL 640 480 700 320 240 0.1",
        sl.Camera((640, 480), [[700, 0, 319.5], [0, 700, 239.5], [0, 0, 1]], [0.1, 0, 0, 0]),
    ),
    "anipose": (f'[cam_0]\nname = "A"\nfisheye = true\n{TOML}[metadata]\nerror = 0.3\n', FISH),
    "caliscope": (f"[cameras.3]\nrotation_count = 0\n{TOML}[cameras.4]\nsize = [640, 480]\n", PLAIN),
    "camera_model": (INFO + "camera_model: Kannala-Brandt", FISH),
    "pinhole and equidistant": (INFO + "camera_model: pinhole\ndistortion_model: equidistant", FISH),
    "flag off": (INFO + "fisheye_model: False", PLAIN),
    "flag on": (INFO + "fisheye: 1", FISH),
    "maker's name": (INFO + "model: C920\ndistortion_model: plumb_bob", PLAIN),
    "other spellings": (
        json.dumps(
            {"imageSize": [640, 480], "cameraMatrix": K.tolist(), "dist_coeffs": [[*FOUR, 0]], "at": "a//b"}
        ),
        PLAIN,
    ),
}


def load(tmp_path, content):
    (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
    return sl.load_calibration(tmp_path / "file")


def assert_same(camera, truth):
    assert (camera.size, camera.model, camera.parameters) == (
        truth.size,
        truth.model,
        pytest.approx(truth.parameters),
    )


def assert_same_group(group, truth, poses=None):
    for ours, theirs in zip(group.cameras.values(), truth.cameras.values(), strict=True):
        assert_same(ours, theirs)
    assert np.array([*group.camera_from_first.values()]) == pytest.approx(
        np.array(poses or [*truth.camera_from_first.values()]), abs=1e-9
    )


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("name", SAMPLES)
def test_one_camera(tmp_path, name):
    assert_same(load(tmp_path, SAMPLES[name][0]), SAMPLES[name][1])


@pytest.mark.parametrize("suffix", [".yml", ".xml", ".json", ".xml.gz"])
@pytest.mark.parametrize("flags", [0, cv2.FILE_STORAGE_BASE64])
def test_all_that_opencv_writes(tmp_path, suffix, flags):
    storage = cv2.FileStorage(str(tmp_path / f"a{suffix}"), cv2.FILE_STORAGE_WRITE | flags)
    storage.write("calibration_time", "Mon 1 Jan // noon")
    storage.writeComment("flags: +fix_k4\nand more")
    for key, value in {
        "image_width": 640,
        "image_height": 480,
        "camera_matrix": np.float32(K),
        "distortion_coefficients": np.array([*FOUR, 0]),
    }.items():
        storage.write(key, value)
    storage.release()
    assert_same(sl.load_calibration(tmp_path / f"a{suffix}"), PLAIN)


def test_colmaps_binary_cameras_give_a_group_without_places(tmp_path):
    records = [
        struct.pack("<IiQQ8d", n, model, 640, 480, 810.5, 808, 322.75, 237, *FOUR)
        for n, model in ((1, 4), (5, 5))
    ]
    group = load(tmp_path, struct.pack("<Q", 2) + b"".join(records))
    assert_same_group(group, sl.CameraGroup({"1": PLAIN, "5": FISH}, {}), [np.eye(4)])
    with pytest.raises(sl.InputError, match="place of each camera"):
        sl.save_calibration(tmp_path / "chain.yaml", group, format="kalibr")


@pytest.mark.parametrize(("extra", "unit"), [("rotation_count = 0", 1000), ("", 1000), ("", 1)])
def test_a_world_frame_and_its_unit(tmp_path, extra, unit):
    world, text = pose_matrix(np.array([1, 2, 0.5, 300, -200, 2500])), ""
    for number, pose in zip((2, 9, 10), POSES, strict=True):
        turn, shift = cv2.Rodrigues((pose @ world)[:3, :3])[0].ravel(), (pose @ world)[:3, 3] / unit
        text = (
            f"[cam_{number}]\n{extra}\n{TOML}rotation = {turn.tolist()}\ntranslation = {shift.tolist()}\n"
            + text
        )
    group = load(tmp_path, text)
    assert_same_group(group, sl.CameraGroup(dict.fromkeys("abc", PLAIN), {}), POSES)
    assert bool(group.warnings) == (unit == 1000 and not extra)


def test_procam_calibration_with_its_typo(tmp_path):
    entries = {
        "img_shape": [480, 640],
        "cam_int": K.tolist(),
        "cam_dist": FOUR,
        "proj_int": K.tolist(),
        "proj_dist": FOUR,
    }
    entries |= {"roration": POSES[1][:3, :3].tolist(), "translation": POSES[1][:3, 3].tolist()}
    with pytest.raises(sl.InputError, match="no size in pixels; add `projector_width`"):
        load(tmp_path, json.dumps(entries))
    rig = load(tmp_path, json.dumps(entries | {"projector_width": 800, "projector_height": 600}))
    assert rig.camera.size == (640, 480) and rig.projector_from_camera == pytest.approx(POSES[1])
    assert not rig.warnings and "metres" in replace(rig, translation_mm=rig.translation_mm / 1000).warnings[0]


REFUSED = [
    (INFO + "camera_model: omni\ndistortion_model: radtan", "camera_model is 'omni'"),
    (INFO + "model: something_new", "'something_new'.*no lens model"),
    (INFO + "xi: 0.9", "omnidirectional"),
    (INFO + "fisheye_model: 0\ndistortion_model: equidistant", "disagree"),
    (f"cam0:\n{KALIBR}  distortion_model: fov\n", "distortion_model is 'fov'"),
    (f"cam0:\n{KALIBR}cam2:\n{KALIBR}  T_cn_cnm1: {np.eye(4).tolist()}", "cam1 is missing"),
    (MRCAL.replace("OPENCV4", "CAHVOR") + "}", "LENSMODEL_CAHVOR"),
    ("1 FOV 640 480 1 2 3 4 5", "the model is FOV"),
    (struct.pack("<QIiQQd", 1, 1, 1, 640, 480, 800), "cut off"),
    (gzip.compress(b" " * (17 << 20)), "16 MB at most, unpacked"),
    (gzip.compress(INFO.encode())[:-20], "damaged"),
    ("a: [" + "1," * 600_000 + "]", "values at most"),
    ("- 1\n" * 300_000, "not a calibration"),
    (INFO.replace("810.5", "1" * 100_000 + "x"), "not a number"),
    ("[cam_0]\n" + "a." * 100_000 + "b = 1", "too large"),
    ("a = " + "[" * 5000, "too deeply"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals_name_the_cause(tmp_path, content, cause):
    with pytest.raises(sl.InputError, match=cause):
        load(tmp_path, content)


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    st.sampled_from(list(SAMPLES)),
    st.floats(0, 1),
    st.integers(0, 12),
    st.text("[]{}:,=-#\"'/*\n .e019a", max_size=4),
)
def test_any_edit_gives_a_result_or_a_clear_error(tmp_path_factory, name, share, length, scrap):
    text, start = SAMPLES[name][0], int(share * len(SAMPLES[name][0]))
    try:
        assert isinstance(
            load(tmp_path_factory.getbasetemp(), text[:start] + scrap + text[start + length :]),
            sl.Camera | sl.CameraGroup,
        )
    except sl.InputError as error:
        assert "file" in str(error)


@pytest.mark.parametrize("format", ["opencv", "kalibr", "anipose"])
def test_a_group_comes_back(tmp_path, format):
    assert not sl.save_calibration(tmp_path / "group", TRIO, format=format)
    group = sl.load_calibration(tmp_path / "group")
    assert_same_group(group, TRIO)
    assert format == "kalibr" or tuple(group.cameras) == NAMES


def test_opencv_reads_a_group_and_rectifies_a_pair(tmp_path):
    sl.save_calibration(tmp_path / "trio.yaml", TRIO)
    storage = cv2.FileStorage(str(tmp_path / "trio.yaml"), cv2.FILE_STORAGE_READ)
    assert storage.getNode("cameras").at(2).getNode("T").mat().ravel() == pytest.approx(POSES[2][:3, 3])
    sl.save_calibration(tmp_path / "pair.yaml", PAIR)
    storage = cv2.FileStorage(str(tmp_path / "pair.yaml"), cv2.FILE_STORAGE_READ)
    m = {
        key: storage.getNode(key).mat()
        for key in ["M1", "D1", "M2", "D2", "R", "T", "R1", "R2", "P1", "P2", "Q"]
    }
    pixels = PLAIN.project(POINTS), PAIR.cameras["right"].project(POINTS @ m["R"].T + m["T"].T)
    left, right = (
        cv2.undistortPoints(each[:, None], m[f"M{n}"], m[f"D{n}"], R=m[f"R{n}"], P=m[f"P{n}"]).reshape(-1, 2)
        for n, each in enumerate(pixels, start=1)
    )
    assert left[:, 1] == pytest.approx(right[:, 1], abs=1e-3)
    again = cv2.perspectiveTransform(np.c_[left, left[:, 0] - right[:, 0]][None], m["Q"])[0]
    assert again @ m["R1"] == pytest.approx(POINTS, abs=0.05)
    text = (tmp_path / "pair.yaml").read_text()
    assert_same_group(load(tmp_path, text[: text.index("cameras:")]), PAIR)


def test_ros_gets_a_rectified_pair_in_metres(tmp_path):
    sl.save_calibration(tmp_path / "ros", PAIR, format="ros")
    left, right = (yaml.safe_load((tmp_path / "ros" / f"{name}.yaml").read_text()) for name in PAIR.cameras)
    p = np.reshape(right["projection_matrix"]["data"], (3, 4))
    assert -p[0, 3] / p[0, 0] == pytest.approx(np.linalg.norm(POSES[1][:3, 3]) / 1000)
    turns = [np.reshape(each["rectification_matrix"]["data"], (3, 3)) for each in (left, right)]
    assert turns[1].T @ turns[0] == pytest.approx(POSES[1][:3, :3]) and right["camera_name"] == "right"
    sl.save_calibration(tmp_path / "one.yaml", PLAIN, format="ros", name="007")
    assert yaml.safe_load((tmp_path / "one.yaml").read_text())["camera_name"] == "007"


def test_kalibr_gets_a_chain_in_metres_and_the_nearest_lens(tmp_path):
    bent = replace(PLAIN, distortion=[-0.11, 0.04, 0.002, -0.001, 2])
    (warning,) = sl.save_calibration(
        tmp_path / "chain.yaml", replace(TRIO, cameras=TRIO.cameras | {"007": bent}), format="kalibr"
    )
    last = yaml.safe_load((tmp_path / "chain.yaml").read_text())["cam2"]
    assert transform(np.array(last["T_cn_cnm1"]), transform(POSES[1], POINTS) / 1000) == pytest.approx(
        transform(POSES[2], POINTS) / 1000
    )
    nearest = sl.load_calibration(tmp_path / "chain.yaml").cameras["cam2"]
    assert "px off" in warning and nearest.project(POINTS) == pytest.approx(bent.project(POINTS), abs=0.3)


def test_anipose_keeps_the_order_of_many_cameras(tmp_path):
    names = [f"c{n}" for n in range(12)]
    sl.save_calibration(
        tmp_path / "a.toml",
        sl.CameraGroup(dict.fromkeys(names, FISH), dict.fromkeys(names, POSES[0])),
        format="anipose",
    )
    tables = tomllib.loads((tmp_path / "a.toml").read_text())
    assert [tables[key]["name"] for key in sorted(tables) if key != "metadata"] == names


def test_colmap_itself_sees_the_points_where_the_group_does(tmp_path):
    pycolmap = pytest.importorskip("pycolmap")
    sl.save_calibration(tmp_path / "model", TRIO, format="colmap")
    images = pycolmap.Reconstruction(tmp_path / "model").images
    for number, (lens, pose) in enumerate(zip(TRIO.cameras.values(), POSES, strict=True), start=1):
        assert images[number].project_point(POINTS[1] / 1000) - 0.5 == pytest.approx(
            lens.project(transform(pose, POINTS[1]))
        )


def test_a_lens_past_90_degrees_is_saved_with_a_warning(tmp_path):
    wide = sl.Camera((640, 480), K * (0.2, 0.2, 1), model="fisheye")
    assert "ROS cannot follow" in sl.save_calibration(tmp_path / "a.yaml", wide, format="ros")[0]
