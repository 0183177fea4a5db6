"""What single programs do in their own way, put as the common vocabulary has it."""

from __future__ import annotations

import numpy as np

from slpattern.errors import InputError
from slpattern.files.calibrations.entries import Entry
from slpattern.files.calibrations.lenses import unknown_model
from slpattern.files.calibrations.opencv import STOP_FOR_VERSION_1
from slpattern.files.calibrations.parsing import Tree, Value, as_words
from slpattern.files.calibrations.poses import quaternion_pose
from slpattern.files.calibrations.statements import LENGTH_UNIT, POSE_DIRECTION
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import pose_matrix

_MRCAL_COEFFICIENTS = {"LENSMODEL_PINHOLE": 0} | {f"LENSMODEL_OPENCV{n}": n for n in (4, 5, 8, 12)}
_ORB_BASELINES = ("Camera.bf", "Stereo.b")
_AS_OPENCV: Tree = {POSE_DIRECTION: "to_camera"}
# By a key that only such a file has.
_NOT_READ = {
    "rectified.0.fx": "RealSense Viewer's table of calibrations",
    "CalibrationInformation": "Azure Kinect's factory calibration",
    "cameraData": "DepthAI's calibration",
    "fl_x": "a NeRF's transforms.json",
    "polycalibration": "calib.io's own file",
}


def in_common_terms(tree: Tree) -> tuple[Tree, list[Finding]]:
    """The tree, and what is left out of it."""
    for key in _NOT_READ.keys() & tree.keys():
        raise InputError(f"it is {_NOT_READ[key]}, a layout that slpattern does not read")
    if tree.get("lensmodel") == STOP_FOR_VERSION_1["lensmodel"]:
        return {key: value for key, value in tree.items() if key not in STOP_FOR_VERSION_1}, []
    if str(tree.get("lensmodel")).startswith("LENSMODEL"):
        return _mrcal(tree), []
    if isinstance(inner := tree.get("value0"), dict) and "intrinsics" in inner:
        return _added_entries(tree) | _basalt(inner), []
    if "Camera.fx" in tree or "Camera1.fx" in tree:
        return _orb_slam(tree)
    if "model_type" in tree:  # VINS's `fisheye` switches a mask on, and says nothing of the lens
        return {key: value for key, value in tree.items() if key != "fisheye"}, []
    if "S_00" in tree and "K_00" in tree:
        return _in_metres(_AS_OPENCV | tree), []  # KITTI
    if "intrinsic_matrix" in tree and "width" in tree:
        return _open3d(tree), []
    if "cam_int" in tree or "cam_kc" in tree:  # procam-calibration and scan3d-capture know only pinholes
        return {"distortion_model": "pinhole", "projector_model": "pinhole"} | tree, []
    return _camera_tables(tree)


def _added_entries(tree: Tree) -> Tree:
    """Those that a user may have added beside the program's own."""
    return {key: value for key, value in tree.items() if isinstance(value, str)}


def _in_metres(tree: Tree) -> Tree:
    return {"unit": "m"} | tree  # which gives way to a stated `length_unit`


def _mrcal(tree: Tree) -> Tree:
    model = Entry("lensmodel", tree["lensmodel"]).text()
    if model not in _MRCAL_COEFFICIENTS:
        raise unknown_model(f"lensmodel is {model!r:.50}")
    numbers = Entry("intrinsics", tree.get("intrinsics", [])).numbers(4 + _MRCAL_COEFFICIENTS[model])
    changed = {"intrinsics": numbers[:4], "distortion": numbers[4:]}
    for key in {"extrinsics", "rt_cam_ref"} & tree.keys():  # its poses lead from the reference, in metres
        changed["T_cam_imu"] = pose_matrix(Entry(key, tree[key]).numbers(6))
    return tree | {key: as_words(value) for key, value in changed.items()}


def _basalt(tree: Tree) -> Tree:
    """It has a list for each kind of entry, with an item for each camera."""
    lenses = tree["intrinsics"]
    cameras: Tree = {}
    for number, lens in enumerate(lenses if isinstance(lenses, list) else [lenses]):
        camera: Tree = dict(lens) if isinstance(lens, dict) else {"lens": lens}
        if "camera_type" in camera:
            camera["distortion_model"] = camera.pop("camera_type")
        if size := _item(tree.get("resolution"), number):
            camera["resolution"] = size
        if isinstance(pose := _item(tree.get("T_imu_cam"), number), dict):
            values = [
                Entry(key, pose.get(key, "")).number() for key in ("px", "py", "pz", "qx", "qy", "qz", "qw")
            ]
            camera["T_imu_cam"] = as_words(quaternion_pose(values[3:], values[:3]))
        cameras[f"cam{number}"] = camera
    return cameras


def _item(values: Value | None, number: int) -> Value | None:
    return values[number] if isinstance(values, list) and number < len(values) else None


def _orb_slam(tree: Tree) -> tuple[Tree, list[Finding]]:
    """Where it has the cameras as they are, LEFT and RIGHT, `Camera` is their rectified image."""
    if "Camera.type" in tree:  # it overrides this older flag
        tree = {key: value for key, value in tree.items() if key != "Camera.bFishEye"}
    if "LEFT.K" in tree:
        raw = {key: value for key, value in tree.items() if not key.startswith("Camera.")}
        text = "Its cameras LEFT and RIGHT are read, and not `Camera`, which is for their rectified images."
        return _in_metres({"distortion_model": "pinhole"} | raw), [
            Finding("entries_not_read", text, keys=["Camera"])
        ]
    keys = [key for key in _ORB_BASELINES if key in tree and "Camera2.fx" not in tree]
    if not keys:
        return tree, []
    text = f"{keys[0]} is not read: it may imply a second camera, or only stand for a depth sensor."
    return tree, [Finding("entries_not_read", text, keys=keys)]


def _open3d(tree: Tree) -> Tree:
    """Its matrix is written by columns, and its cameras have no distortion."""
    numbers = Entry("intrinsic_matrix", tree["intrinsic_matrix"]).numbers(9)
    if numbers[[2, 5]].any() or len(tree.keys() - {"version_major", "version_minor", LENGTH_UNIT}) > 3:
        return tree
    return tree | {"intrinsic_matrix": as_words(numbers.reshape(3, 3).T), "distortion_model": "none"}


def _camera_tables(tree: Tree) -> tuple[Tree, list[Finding]]:
    """Anipose's, and those of Pose2Sim, FreeMoCap and Caliscope, which grew from it. Others are unchanged."""
    inner = tree.get("cameras")
    tables = {
        key: table
        for key, table in (inner if isinstance(inner, dict) else tree).items()
        if isinstance(table, dict) and "size" in table and {"matrix", "rotation_count"} & table.keys()
    }
    if not tables:
        return tree, []
    is_caliscope = any("rotation_count" in table for table in tables.values())
    left_out = [key for key, table in tables.items() if not _is_used(table, len(tables))]
    if len(left_out) == len(tables):
        raise InputError("none of its cameras is calibrated")
    # A table's key may be any word, so it becomes the name. A lens that is not called a fisheye is a pinhole.
    cameras: list[Value] = [
        {"name": key, "camera_model": "pinhole", **tables[key]}
        for key in sorted(tables, key=_table_number)
        if key not in left_out
    ]
    result = _AS_OPENCV | _added_entries(tree) | {"cameras": cameras}
    text = (
        f"These cameras are left out, since they are ignored or not calibrated: {', '.join(left_out):.200}."
    )
    findings = [Finding("cameras_left_out", text, cameras=left_out)] if left_out else []
    return _in_metres(result) if is_caliscope else result, findings


def _is_used(table: Tree, count: int) -> bool:
    is_ignored = count > 1 and "ignore" in table and Entry("ignore", table["ignore"]).flag()
    return not is_ignored and table.get("matrix", "null") != "null"


def _table_number(key: str) -> float:
    """Tables such as cam_2 come in the order of their numbers, and others after them as the file has them."""
    digits = key.removeprefix("cam").removeprefix("_")
    return float(digits) if digits.isdecimal() else np.inf
