"""The layouts that programs and scripts save, with known truth, and what is said where one is unclear."""

import json
import pickle
import warnings

import cv2
import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

import slpattern as sl
from slpattern.files.calibrations.loading import load_camera
from slpattern.geometry.motion import pose_matrix

SIZE = (752, 480)
FX, FY, CX, CY = CORE = 461.5, 460.25, 366.75, 249.5
K = np.array([[FX, 0, CX], [0, FY, CY], [0, 0, 1]])
K2 = K + [[3, 0, 9], [0, 2, -4], [0, 0, 0]]  # noqa: RUF005
FOUR = [-0.28, 0.07, 0.0002, -0.0004]
FIVE = [*FOUR, 0.01]
WIDE = [0.004, 0.03, -0.025, 0.006]
PLAIN, SHORT, IDEAL = (sl.Camera(SIZE, K, each) for each in (FIVE, FOUR, []))
FISH = sl.Camera(SIZE, K, WIDE, model="fisheye")
SECOND = sl.Camera(SIZE, K2, FIVE)
POSE_MM = pose_matrix(np.array([0.01, 0.03, -0.02, -110, 2, 4]))
POSE_M = pose_matrix(np.array([0.01, 0.03, -0.02, -0.110, 0.002, 0.004]))
BODY_FROM_FIRST = pose_matrix(np.array([0.1, -0.2, 1.5, 0.02, -0.06, 0.01]))
ON_BODY = [BODY_FROM_FIRST, BODY_FROM_FIRST @ np.linalg.inv(POSE_M)]
R, T = POSE_MM[:3, :3], POSE_MM[:3, 3]
WH = {"image_width": SIZE[0], "image_height": SIZE[1]}
NAMED = dict(zip(("fx", "fy", "cx", "cy"), CORE, strict=True))
NAMED_FOUR = dict(zip(("k1", "k2", "p1", "p2"), FOUR, strict=True))
KALIBR = {"camera_model": "pinhole", "distortion_model": "radtan", "resolution": SIZE}


def plain(tree):
    return json.loads(json.dumps(tree, default=np.ndarray.tolist))


def as_yaml(tree):
    return yaml.safe_dump(plain(tree), sort_keys=False)


def spaced(values):
    return " ".join(f"{value:.12e}" for value in np.ravel(values))


def prefixed(prefix, entries):
    return {prefix + key: value for key, value in entries.items()}


def load(tmp_path, content, **options):
    """The result, and the codes of all that is said."""
    path = tmp_path / "file"
    content = json.dumps(plain(content)) if isinstance(content, dict) else content
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = sl.load_calibration(path, **options)
    findings = [*(each.message.args[0] for each in said), *getattr(result, "warnings", ())]
    return result, [finding.code for finding in findings]


def assert_same(camera, truth):
    assert (camera.size, camera.model) == (truth.size, truth.model)
    assert camera.parameters == pytest.approx(truth.parameters)


def assert_is_the_pair(group):
    for camera, truth in zip(group.cameras.values(), (PLAIN, SECOND), strict=True):
        assert camera.size == SIZE
        assert camera.project([0.6, -0.4, 1]) == pytest.approx(truth.project([0.6, -0.4, 1]))
    assert [*group.camera_from_first.values()][1] == pytest.approx(POSE_MM, abs=1e-6)


def ost(name, matrix, turn, projection):
    return (
        f"# oST version 5.0 parameters\n\n[image]\n\nwidth\n752\n\nheight\n480\n\n[narrow_stereo{name}]\n\n"
        f"camera matrix\n{spaced(matrix)}\n\ndistortion\n{spaced(FIVE)}\n\n"
        f"rectification\n{spaced(turn)}\n\nprojection\n{spaced(projection)}\n\n"
    )


def echo(second):
    message = {"header": {"stamp": {"sec": second}}, "height": 480, "width": 752, "d": FIVE, "k": K.ravel()}
    message |= {"distortion_model": "plumb_bob", "r": np.eye(3).ravel(), "p": (K @ np.eye(3, 4)).ravel()}
    region = dict.fromkeys(("x_offset", "y_offset", "height", "width"), 0)
    return as_yaml(message | {"binning_x": 0, "binning_y": 0, "roi": region}) + "---\n"


R1, R2, P1, P2 = cv2.stereoRectify(K, np.array(FIVE), K2, np.array(FIVE), SIZE, R, POSE_M[:3, 3:].copy())[:4]
VINS_FISHEYE = dict(zip(("k2", "k3", "k4", "k5", "mu", "mv", "u0", "v0"), [*WIDE, *CORE], strict=True))
REALSENSE = {"width": 752, "height": 480, "fx": FX, "fy": FY, "ppx": CX, "ppy": CY}
SINGLES = {
    "ROS 2, two messages": (echo(1) + echo(2), PLAIN),
    "ROS, five for a fisheye": (WH | {"K": K, "D": [*WIDE, 0], "distortion_model": "equidistant"}, FISH),
    "ost.txt": (ost("", K, np.eye(3), K @ np.eye(3, 4)), PLAIN),
    "EuRoC": (KALIBR | {"intrinsics": CORE, "distortion_coefficients": FOUR, "T_BS": np.eye(4)}, SHORT),
    "ORB-SLAM": (
        "%YAML:1.0\n"
        + as_yaml(prefixed("Camera.", NAMED | NAMED_FOUR | {"width": 752, "height": 480}))
        + "Viewer.PointSize:2\nViewer.PointSize: 3\n",
        SHORT,
    ),
    "VINS pinhole": (
        WH | {"model_type": "PINHOLE", "distortion_parameters": NAMED_FOUR, "projection_parameters": NAMED},
        SHORT,
    ),
    "VINS fisheye, mask off": (
        WH | {"model_type": "KANNALA_BRANDT", "projection_parameters": VINS_FISHEYE, "fisheye": 0},
        FISH,
    ),
    "RealSense": (REALSENSE | {"model": "distortion.inverse_brown_conrady", "coeffs": [0] * 5}, IDEAL),
    "RealSense, Brown": (REALSENSE | {"model": "RS2_DISTORTION_BROWN_CONRADY", "coeffs": FIVE}, PLAIN),
    "Open3D": ({"width": 752, "height": 480, "intrinsic_matrix": K.T.ravel()}, IDEAL),
    "OpenCV's tutorial": (
        WH
        | {"board_width": 9, "Camera_Matrix": K, "Distortion_Coefficients": FIVE, "Image_points": [[1, 2]]},
        PLAIN,
    ),
    "a script's results": (
        {"mtx": K, "dist": [FIVE], "newCameraMatrix": K2, "roi": [4, 4, 700, 400], "img_size": SIZE}
        | {"rvecs": [[0, 0, 1]] * 2, "tvecs": [[0, 0, 9]] * 2, "board": {"size": [9, 6], "type": "chess"}},
        PLAIN,
    ),
    "nested": (
        {"camera": {"resolution": {"width": 752, "height": 480}, "intrinsics": NAMED}}
        | {"distortion": {"model": "fisheye", "coefficients": WIDE}},
        FISH,
    ),
    "printed arrays": ({"resolution": "752x480", "K": str(K), "D": repr(np.array(FIVE))}, PLAIN),
    "yaml.dump of arrays": (yaml.dump({"K": np.asfortranarray(K), "D": np.array(FIVE), "DIM": SIZE}), PLAIN),
    "MATLAB's coefficients": (
        WH | {"K": K, "RadialDistortion": [*FOUR[:2], 0.01], "TangentialDistortion": FOUR[2:]},
        PLAIN,
    ),
    "Autoware": (
        {"CameraExtrinsicMatrix": POSE_M, "CameraMat": K, "DistCoeff": FIVE, "ImageSize": SIZE},
        PLAIN,
    ),
    "a make as the model": (WH | {"model": "OmniVision OV9281", "K": K, "D": FIVE}, PLAIN),
    "comments in GBK": (("# 相机\n" + as_yaml(WH | {"K": K, "D": FIVE})).encode("gbk"), PLAIN),
    "COLMAP's FISHEYE": (
        f"1 FISHEYE 752 480 {FX} {FY} {CX + 0.5} {CY + 0.5}",
        sl.Camera(SIZE, K, model="fisheye"),
    ),
}


@pytest.mark.parametrize("name", SINGLES)
def test_one_camera_is_read_without_a_word(tmp_path, name):
    camera, said = load(tmp_path, SINGLES[name][0])
    assert_same(camera, SINGLES[name][1])
    assert not said


def core(matrix):
    return matrix[[0, 1, 0, 1], [0, 1, 2, 2]]


def named(matrix):
    return dict(zip(NAMED, core(matrix), strict=True)) | NAMED_FOUR | {"k3": 0.01}


def chain(key, poses):
    return {
        f"cam{n}": KALIBR | {"intrinsics": core(matrix), "distortion_coeffs": FIVE, key: pose}
        for n, (matrix, pose) in enumerate(zip((K, K2), poses, strict=True))
    }


def basalt_pose(pose):
    values = [*pose[:3, 3], *Rotation.from_matrix(pose[:3, :3]).as_quat()]
    return dict(zip(("px", "py", "pz", "qx", "qy", "qz", "qw"), values, strict=True))


def anipose(*tables):
    return "".join(
        f"[{table}]\nsize = [752.0, 480.0]\nmatrix = {matrix.tolist()}\ndistortions = {FIVE}\n"
        f"rotation = {cv2.Rodrigues(pose[:3, :3])[0].ravel().tolist()}\n"
        f"translation = {pose[:3, 3].tolist()}\n"
        for table, matrix, pose in zip(tables, (K, K2), (np.eye(4), POSE_MM), strict=True)
    )


STEREO = WH | {"M1": K, "D1": FIVE, "M2": K2, "D2": FIVE, "R": R}
PAIRS = {
    "OpenCV's sample": STEREO | {"T": T, "R1": R1, "R2": R2, "P1": P1, "P2": P2},
    "a stated unit": STEREO | {"T": T / 25, "length_unit": 25},
    "the inverse, stated": STEREO | {"R": R.T, "T": -R.T @ T, "pose_direction": "from_camera"},
    "letters": WH | {"mtxR": K2, "distR": FIVE, "mtxL": K, "distL": FIVE, "R": R, "T": T, "E": R},
    "words": {"left_camera_matrix": K, "dist_coeffs_left": FIVE, "right_camera_matrix": K2}
    | {"dist_coeffs_right": FIVE, "rotation_matrix": R, "translation_vector": T, "image_size": SIZE},
    "maps": {
        "left": WH | {"K": K, "D": FIVE},
        "right": WH | {"K": K2, "D": FIVE},
        "stereo": {"R": R, "t": T},
    },
    "OpenVINS": "%YAML:1.0\n" + as_yaml(chain("T_imu_cam", ON_BODY)),
    "Kalibr with an IMU": chain("T_cam_imu", np.linalg.inv(ON_BODY)),
    "OKVIS": {
        "cameras": [
            {"T_SC": pose.ravel(), "image_dimension": SIZE, "distortion_coefficients": FIVE}
            | {"focal_length": core(matrix)[:2], "principal_point": core(matrix)[2:], "camera_type": "gray"}
            for matrix, pose in zip((K, K2), ON_BODY, strict=True)
        ]
    },
    "Basalt": {
        "value0": {
            "T_imu_cam": [basalt_pose(pose) for pose in ON_BODY],
            "intrinsics": [{"camera_type": "pinhole-radtan8", "intrinsics": named(each)} for each in (K, K2)],
            "resolution": [SIZE, SIZE],
        }
    },
    "ORB-SLAM3": prefixed("Camera1.", named(K))
    | prefixed("Camera2.", named(K2))
    | {"Camera.type": "PinHole", "Camera.width": 752, "Camera.height": 480}
    | {"Stereo.T_c1_c2": np.linalg.inv(POSE_M), "IMU.T_b_c1": BODY_FROM_FIRST},
    "KITTI": "calib_time: 01-Jan-2020 10:00:00\n"
    + "".join(
        f"S_0{n}: {spaced(SIZE)}\nK_0{n}: {spaced(matrix)}\nD_0{n}: {spaced(FIVE)}\nS_rect_0{n}: 700 400\n"
        f"R_0{n}: {spaced(pose[:3, :3])}\nT_0{n}: {spaced(pose[:3, 3])}\nR_rect_0{n}: {spaced(R1)}\n"
        for n, (matrix, pose) in enumerate(((K, np.eye(4)), (K2, POSE_M)))
    ),
    "Pose2Sim": anipose("int_cam_top", "D") + "[metadata]\nerror = 0.0\n",
    "a table called projector": anipose("camera", "projector"),
}


@pytest.mark.parametrize("name", PAIRS)
def test_a_pair_is_read_without_a_word(tmp_path, name):
    group, said = load(tmp_path, PAIRS[name])
    assert_is_the_pair(group)
    assert not said


def rectified(prefix, matrix, turn, projection):
    return prefixed(prefix, {"width": 752, "height": 480, "K": matrix, "D": FIVE, "R": turn, "P": projection})


DOUBTFUL_PAIRS = {
    "metres": (STEREO | {"T": T / 1000}, "unit_assumed"),
    "ost.txt": (ost("/left", K, R1, P1) + ost("/right", K2, R2, P2), "unit_assumed"),
    "ORB-SLAM2": (
        prefixed("Camera.", NAMED) | rectified("LEFT.", K, R1, P1) | rectified("RIGHT.", K2, R2, P2),
        "entries_not_read",
    ),
    "no order": (
        WH | {"rgb_K": K, "rgb_D": FIVE, "ir_K": K2, "ir_D": FIVE, "R": R, "T": T},
        "pose_direction_assumed unit_assumed",
    ),
    "a list, as in Panoptic": (
        json.dumps(
            plain(
                [
                    {"type": "hd", "resolution": SIZE, "K": K, "distCoef": FIVE, "R": np.eye(3), "t": 0 * T},
                    {"type": "hd", "resolution": SIZE, "K": K2, "distCoef": FIVE, "R": R, "t": T[:, None]},
                ]
            ),
            indent=1,
        ),
        "pose_direction_assumed unit_assumed",
    ),
}


@pytest.mark.parametrize("name", DOUBTFUL_PAIRS)
def test_what_is_assumed_of_a_pair_is_said(tmp_path, name):
    group, said = load(tmp_path, DOUBTFUL_PAIRS[name][0])
    assert_is_the_pair(group)
    assert said == DOUBTFUL_PAIRS[name][1].split()


CAMERA = WH | {"K": K, "D": FIVE}
DOUBTS = [
    (WH | {"K": K, "D": FOUR}, "lens_model_assumed"),
    (WH | NAMED, "no_distortion_given"),
    ({"K": K, "D": FIVE, "image_size": SIZE[::-1]}, "image_size_doubtful"),
    ({"K": K, "D": FIVE, "width": 9, "height": 6}, "image_size_doubtful"),
    (CAMERA | {"thermal": K2}, "entries_not_read"),
    (CAMERA | {"T_BS": BODY_FROM_FIRST}, "pose_not_read"),
    (WH | {"M1": K, "D1": FIVE, "M2": K2, "D2": FIVE, "Rt": POSE_MM}, "pose_not_read"),
    (STEREO | {"T": T / 25}, "unit_assumed"),
    (anipose("cam_0", "cam_1") + "[cam_2]\nsize = [752, 480]\nrotation_count = 0", "cameras_left_out"),
]


@pytest.mark.parametrize(("content", "code"), DOUBTS, ids=[code for _, code in DOUBTS])
def test_nothing_is_dropped_or_guessed_silently(tmp_path, content, code):
    assert load(tmp_path, content)[1] == [code]


def test_orb_slams_first_camera_names_the_model_of_both(tmp_path):
    lens = NAMED | dict(zip(("k1", "k2", "k3", "k4"), WIDE, strict=True))
    shared = {"type": "KannalaBrandt8", "bFishEye": 0, "width": 752, "height": 480}
    entries = prefixed("Camera.", lens | shared) | prefixed("Camera2.", lens)
    group, said = load(tmp_path, entries | {"Tlr": np.linalg.inv(POSE_M)[:3], "Tbc": BODY_FROM_FIRST})
    assert_same(group.cameras["cam2"], FISH)
    assert group.camera_from_first["cam2"] == pytest.approx(POSE_MM) and not said


def test_a_first_camera_without_a_pose_does_not_take_the_others_poses(tmp_path):
    unplaced = f"[cam_0]\nsize = [752, 480]\nmatrix = {K.tolist()}\ndistortions = {FIVE}\n"
    group, said = load(tmp_path, unplaced + anipose("cam_1", "cam_2"))
    assert list(group.cameras) == ["cam_1", "cam_0", "cam_2"] and said == ["pose_not_read"]
    assert group.camera_from_first["cam_2"] == pytest.approx(POSE_MM)


def test_ros_binning_and_region_show_a_point_where_the_cut_and_binned_image_does(tmp_path):
    region = {"x_offset": 100, "y_offset": 60, "width": 600, "height": 400}
    camera, said = load(tmp_path, CAMERA | {"binning_x": 2, "binning_y": 4, "roi": region})
    assert camera.size == (300, 100) and said == ["ros_region_applied"]
    middle_of_first_bin = PLAIN.rays([100.5, 61.5])
    assert camera.project(middle_of_first_bin) == pytest.approx([0, 0], abs=1e-6)


def test_the_user_can_tell_by_an_argument_or_in_the_file(tmp_path):
    unclear = {"K": K, "D": WIDE}
    with pytest.raises(sl.InputError, match="distortion_model: fisheye"):
        load(tmp_path, unclear | WH)
    with pytest.raises(sl.InputError, match="add `image_width`"):
        load(tmp_path, unclear, model="fisheye")
    for camera, said in (
        load(tmp_path, unclear, model="fisheye", image_size=SIZE),
        load(tmp_path, unclear | WH | {"distortion_model": "fisheye"}),
    ):
        assert_same(camera, FISH)
        assert not said
    assert_is_the_pair(load(tmp_path, STEREO | {"T": T / 10}, unit="cm")[0])
    in_last_table = load(tmp_path, anipose("a", "b") + '[metadata]\nlength_unit = "cm"')[0]
    assert in_last_table.camera_from_first["b"][:3, 3] == pytest.approx(10 * T)


def test_one_camera_of_a_group_is_chosen_in_the_file(tmp_path):
    load(tmp_path, STEREO)
    with pytest.raises(sl.InputError, match="use_camera: left"):
        load_camera(tmp_path / "file")
    assert_same(load(tmp_path, STEREO | {"use_camera": "right"})[0], SECOND)


def test_a_file_can_add_to_others(tmp_path):
    np.savez(tmp_path / "saved.npz", mtx=K, dist=np.array([FIVE]), rvecs=np.array([None]), map=np.eye(200))
    assert_same(load(tmp_path, as_yaml({"based_on": "saved.npz"} | WH))[0], PLAIN)
    (tmp_path / "in.yml").write_text(as_yaml({"M1": K, "D1": FIVE, "M2": K2, "D2": FIVE}))
    (tmp_path / "ex.yml").write_text(as_yaml({"R": R, "T": T}))
    assert_is_the_pair(load(tmp_path, {"based_on": ["in.yml", "ex.yml"]} | WH)[0])
    sl.save_calibration(tmp_path / "ros", pair(POSE_MM), format="ros")
    assert_is_the_pair(load(tmp_path, "based_on: {left: ros/a.yaml, right: ros/b.yaml}\nlength_unit: m")[0])


def test_scan3d_captures_rig(tmp_path):
    entries = {"cam_K": K, "cam_kc": FIVE, "proj_K": K2, "proj_kc": FIVE, "R": R, "T": T / 1000}
    rig, said = load(tmp_path, entries | WH | {"projector_width": 752, "projector_height": 480}, unit="m")
    assert_same(rig.projector, SECOND)
    assert rig.projector_from_camera == pytest.approx(POSE_MM) and not said


NOT_READ = [
    (REALSENSE | {"model": "Inverse Brown Conrady", "coeffs": FIVE}, "Inverse Brown"),
    (WH | {"model_type": "MEI", "projection_parameters": {"gamma1": 1, "u0": 2}}, "MEI"),
    ({"cam0": KALIBR | {"camera_model": "ds", "intrinsics": [0.1, 0.5, *CORE]}}, "'ds'"),
    (WH | {"K": K, "D": FOUR, "xi": {"rows": 1, "cols": 1, "data": [0.9]}}, "omnidirectional"),
    (WH | {"K": K, "lens_warp_coef_list": FIVE}, "layout that slpattern does not read"),
    (WH | {"fx": 0.6, "fy": 0.9, "cx": 0.5, "cy": 0.5}, "not in pixels"),
    ({"rectified.0.fx": "957"}, "RealSense Viewer"),
    ({"name": "a package", "version": "1.0"}, "not a calibration in any format"),
    ("x,y\n1,2: 3: 4\n", "not a calibration in any format"),
    ("cam0=[1 0 2; 0 1 2; 0 0 1]\n", "not a calibration in any format"),
    ("<calibration><f>900</f><cx>2</cx></calibration>", "not a calibration in any format"),
    ("[LEFT_CAM_2K]\nfx=1000\n", "ZED"),
    (f"P0: {spaced(P1)}\n", "KITTI"),
    (pickle.dumps({"mtx": K}), "pickle"),
    (as_yaml({"R": R, "T": T}), "based_on"),
    ("".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)), "values at most"),
]


@pytest.mark.parametrize(("content", "cause"), NOT_READ, ids=[cause for _, cause in NOT_READ])
def test_a_sound_file_that_is_not_read_is_not_called_damaged(tmp_path, content, cause):
    with pytest.raises(sl.InputError, match=cause) as error:
        load(tmp_path, content)
    assert "damaged" not in str(error.value) and "missing" not in str(error.value)


def pair(pose, second=SECOND):
    return sl.CameraGroup({"a": PLAIN, "b": second}, {"a": np.eye(4), "b": pose})


def test_colmaps_poses_are_read_from_its_images_or_its_rig(tmp_path):
    sl.save_calibration(tmp_path / "ours", pair(POSE_MM), format="colmap")
    group = sl.load_calibration(tmp_path / "ours")
    assert group.camera_from_first["2"] == pytest.approx(POSE_MM) and not group.warnings
    pycolmap = pytest.importorskip("pycolmap")
    options = pycolmap.SyntheticDatasetOptions(num_rigs=1, num_cameras_per_rig=2, num_points3D=5)
    with_rig = pycolmap.synthesize_dataset(options)
    from_rig = with_rig.rigs[1].sensor_from_rig(with_rig.cameras[2].sensor_id).matrix()
    for model, truth in ((pycolmap.Reconstruction(tmp_path / "ours"), POSE_M[:3]), (with_rig, from_rig)):
        for write in (model.write_text, model.write_binary):
            folder = tmp_path / f"{id(model)}{write.__name__}"
            folder.mkdir()
            write(folder)
            assert sl.load_calibration(folder, unit="mm").camera_from_first["2"][:3] == pytest.approx(truth)
            assert [each.code for each in sl.load_calibration(folder).warnings] == ["unit_assumed"]


def turned_in(degrees):
    half = cv2.Rodrigues(np.radians([0, degrees / 2, 0]))[0]
    return pose_matrix(np.append(np.radians([0, degrees, 0]), -half @ (600, 0, 0)))


TRIO = sl.CameraGroup(dict.fromkeys("abc", PLAIN), dict.fromkeys("abc", np.eye(4)))
SMALL = sl.Camera((376, 240), K / [[2], [2], [1]])
EXPORTS = [
    (pair(POSE_MM), "ros", set()),
    (pair(np.linalg.inv(POSE_MM)), "ros", {"pair_reversed"}),
    (pair(turned_in(110)), "ros", {"rectification_keeps_little"}),
    (pair(turned_in(110)), "opencv", {"rectification_keeps_little"}),
    (pair(turned_in(175)), "ros", {"poses_not_saved"}),
    (pair(turned_in(175)), "opencv", {"pair_not_rectified"}),
    (pair(pose_matrix(np.array([0, 0, 0, 0, -90.0, 0]))), "ros", {"pair_vertical"}),
    (pair(POSE_MM, SMALL), "ros", {"pair_sizes_differ"}),
    (TRIO, "ros", {"poses_not_saved"}),
    (sl.Rig(PLAIN, SECOND, R, T), "colmap", {"projector_not_saved"}),
    (sl.Rig(SHORT, SECOND, R, T).placed(POSE_MM), "kalibr", {"projector_not_saved", "place_not_saved"}),
    (sl.Camera(SIZE, K + np.diag([0.5, 0], 1)), "anipose", {"skew_ignored"}),
]


@pytest.mark.parametrize(("device", "format", "codes"), EXPORTS)
def test_an_export_says_what_its_reader_lacks_or_cannot_use(tmp_path, device, format, codes):
    assert {each.code for each in sl.save_calibration(tmp_path / "out", device, format=format)} == codes


@pytest.mark.parametrize("format", ["opencv", "anipose"])
def test_an_endoscopes_pair_comes_back_in_millimetres(tmp_path, format):
    narrow = pose_matrix(np.array([0, 0, 0, -1.2, 0, 0]))
    sl.save_calibration(tmp_path / "pair", pair(narrow), format=format)
    group = sl.load_calibration(tmp_path / "pair")
    assert group.camera_from_first["b"] == pytest.approx(narrow) and not group.warnings


def test_a_groups_covariance_comes_back(tmp_path):
    covariance = np.diag(np.arange(1.0, 25))
    group = sl.CameraGroup(pair(POSE_MM).cameras, pair(POSE_MM).camera_from_first, covariance=covariance)
    sl.save_calibration(tmp_path / "pair.yaml", group)
    assert np.array_equal(sl.load_calibration(tmp_path / "pair.yaml").covariance, covariance)
