"""Where a file's cameras are, in whichever way it says so, and in which unit."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from slpattern.errors import InputError
from slpattern.files.calibrations.entries import Entry
from slpattern.files.calibrations.sections import Section, Sections
from slpattern.files.calibrations.statements import LENGTH_UNIT, POSE_DIRECTION, Statements
from slpattern.files.units import MM_PER_METRE
from slpattern.geometry.camera import Camera
from slpattern.geometry.findings import Finding
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.motion import pose_matrix
from slpattern.geometry.rig import checked_pose, checked_rotation

ANY_SCALE = "arbitrary"  # as the `unit` of a tree: no distance is likely to be in millimetres

# Without a unit, cameras that are less than this apart are not in millimetres: few housings are so narrow.
_LEAST_MM = 20.0
_WIDEST_PAIR_M = 1.5  # beyond it, a pair's T is as likely in centimetres or in squares of the board
_SAY_THE_UNIT = f"Add `{LENGTH_UNIT}: m` to the file, or mm, cm, in, or the millimetres in one unit."


class Poses(NamedTuple):
    camera_from_world: dict[int, np.ndarray]
    """By the camera's place in the file, and in the file's unit."""
    unit_mm: float | None = None
    """If the layout has a fixed one."""
    most_metres: float = _LEAST_MM
    """Otherwise, the greatest distance between cameras that is taken to be in metres."""
    is_r_and_t: bool = False
    """Whether they are of a bare rotation and translation, whose direction the user may state."""
    assumed_direction: str = ""
    """Where that is no convention: how it was taken."""


def read_poses(lenses: Sequence[Section], file: Sections) -> Poses:
    """In the way that places the most cameras. Later ways are not read once all are placed."""
    ways: list[Callable[[Sequence[Section], Sections], Poses]]
    ways = [_as_a_chain, _on_a_body, _each_its_own, _as_a_pair, _by_rectification]
    best = Poses({})
    for way in ways:
        if len(best.camera_from_world) < len(lenses):
            best = max(best, way(lenses, file), key=lambda poses: len(poses.camera_from_world))
    return best


def placed_group(cameras: Mapping[str, Camera], poses: Poses, stated: Statements) -> CameraGroup:
    """From the first camera that has a pose, in millimetres, and with a warning for all that is assumed."""
    names = list(cameras)
    from_world = {names[number]: pose for number, pose in sorted(poses.camera_from_world.items())}
    warnings = []
    least_mm = max(_LEAST_MM, poses.most_metres)
    if len(from_world) < 2:
        from_world = {names[0]: np.eye(4)}
    elif poses.is_r_and_t and stated.poses_lead_to_camera is False:
        from_world = {name: np.linalg.inv(pose) for name, pose in from_world.items()}
    elif poses.assumed_direction and stated.poses_lead_to_camera is None:
        text = (
            f"Its rotations and translations are taken to lead {poses.assumed_direction}. Add "
            f"`{POSE_DIRECTION}: to_camera` to the file if they do, or `from_camera` if they lead back."
        )
        warnings.append(Finding("pose_direction_assumed", text))
        least_mm = np.inf  # in a layout that we do not know, centimetres are as likely
    first = next(iter(from_world))
    world_from_first = np.linalg.inv(from_world[first])
    from_first = {name: pose @ world_from_first for name, pose in from_world.items()} | {first: np.eye(4)}
    unit_mm = stated.unit_mm or poses.unit_mm
    if unit_mm is None:
        widest = max(float(np.linalg.norm(pose[:3, 3])) for pose in from_first.values())
        unit_mm = MM_PER_METRE if widest < poses.most_metres else 1.0
        if 0 < widest < least_mm:
            warnings.append(_unit_assumed(widest, unit_mm))
    if unplaced := [name for name in names if name not in from_first]:
        text = (
            f"It gives no pose that slpattern reads for {', '.join(unplaced):.200}, relative to {first:.40}."
        )
        warnings.append(Finding("pose_not_read", text, cameras=unplaced))
    in_mm = {name: scaled(pose, unit_mm) for name, pose in from_first.items()}
    return CameraGroup({first: cameras[first]} | dict(cameras), in_mm, warnings=tuple(warnings))


def _unit_assumed(widest: float, unit_mm: float) -> Finding:
    unit = "metres" if unit_mm == MM_PER_METRE else "millimetres"
    text = f"It gives no unit, and its cameras are at most {widest:.3g} apart; that is taken as {unit}. "
    return Finding("unit_assumed", text + _SAY_THE_UNIT, unit_mm=unit_mm)


def scaled(pose: np.ndarray, factor: float) -> np.ndarray:
    """A pose in another unit."""
    result = pose.copy()
    result[:3, 3] *= factor
    return result


def own_pose(section: Section) -> np.ndarray:
    """From a section's rotation, as a matrix or a vector, and its translation."""
    for term, key in (("rotation", "R"), ("translation", "T")):
        if term not in section:
            raise InputError(f"{key} is missing")
    turn = section["rotation"].numbers(9, 3)
    shift = section["translation"].numbers(3)
    if len(turn) == 3:
        return pose_matrix(np.append(turn, shift))
    pose = pose_matrix(np.append(np.zeros(3), shift))
    pose[:3, :3] = checked_rotation(turn.reshape(3, 3), f"{section['rotation'].key:.40}")
    return pose


def whole_pose(entry: Entry) -> np.ndarray:
    """From a matrix of 4×4, or its first three rows."""
    rows = entry.numbers(16, 12).reshape(-1, 4)
    return checked_pose(np.vstack([rows, np.eye(4)[len(rows) :]]), f"{entry.key:.40}")


def quaternion_pose(xyzw: Sequence[float], translation: Sequence[float]) -> np.ndarray:
    if not 0.99 < np.linalg.norm(xyzw) < 1.01:
        raise InputError("a pose's quaternion does not have the length 1")
    return pose_matrix(np.append(Rotation.from_quat(xyzw).as_rotvec(), translation))


def _as_a_chain(lenses: Sequence[Section], file: Sections) -> Poses:
    """Kalibr's: each leads from the camera whose number is one less."""
    poses = {0: np.eye(4)}
    for number, lens in enumerate(lenses[1:], start=1):
        if "from_previous" not in lens:
            break
        before, own = ("".join(each.owner[-1:]) for each in (lenses[number - 1], lens))
        if before.isdecimal() and own.isdecimal() and int(own) != int(before) + 1:
            raise InputError(f"it has cam{own}, but cam{int(before) + 1} is missing from the chain")
        poses[number] = whole_pose(lens["from_previous"]) @ poses[number - 1]
    return Poses(poses if len(poses) > 1 else {}, unit_mm=MM_PER_METRE)


def _on_a_body(lenses: Sequence[Section], file: Sections) -> Poses:
    """From or to an inertial sensor."""
    poses = {}
    for number, lens in enumerate(lenses):
        if "from_body" in lens:
            poses[number] = whole_pose(lens["from_body"])
        elif "to_body" in lens:
            poses[number] = np.linalg.inv(whole_pose(lens["to_body"]))
    return Poses(poses, unit_mm=MM_PER_METRE)


def _each_its_own(lenses: Sequence[Section], file: Sections) -> Poses:
    """From a common frame, as in Anipose. What a camera has for each of its views is no such pose."""
    if len(lenses) == 2 and _shared_pose(lenses, file):
        return Poses({})
    poses = {number: own_pose(lens) for number, lens in enumerate(lenses) if _has_one_pose(lens)}
    return Poses(poses, is_r_and_t=True, assumed_direction="from a common frame to each camera")


def _as_a_pair(lenses: Sequence[Section], file: Sections) -> Poses:
    """As `cv2.stereoCalibrate` gives it, or the other way round as in ORB-SLAM."""
    if len(lenses) != 2:
        return Poses({})
    if source := file.shared(lenses[0], "second_to_first"):
        return Poses({0: whole_pose(source["second_to_first"]), 1: np.eye(4)}, unit_mm=MM_PER_METRE)
    source = _shared_pose(lenses, file)
    if source is None:
        return Poses({})
    is_ordered = any(word == "right" or word.isdecimal() for word in lenses[1].owner)
    first, second = ("_".join(lens.owner) or "camera" for lens in lenses)
    direction = "" if is_ordered else f"from {first:.40} to {second:.40}"
    poses = {0: np.eye(4), 1: own_pose(source)}
    return Poses(poses, most_metres=_WIDEST_PAIR_M, is_r_and_t=True, assumed_direction=direction)


def _by_rectification(lenses: Sequence[Section], file: Sections) -> Poses:
    """ROS's: R turns a camera to the rectified frame, and the last column of P has its place there."""
    poses = {}
    for number, lens in enumerate(lenses):
        term = "rectification" if "rectification" in lens else "rotation"
        if term in lens and "projection" in lens:
            projection = lens["projection"].numbers(12).reshape(3, 4)
            shift = pose_matrix(np.append(np.zeros(3), np.linalg.pinv(projection[:, :3]) @ projection[:, 3]))
            shift[:3] = checked_rotation(lens[term].numbers(9).reshape(3, 3), lens[term].key).T @ shift[:3]
            poses[number] = shift
    # Cameras that were calibrated one by one have these entries too, all without a shift.
    is_rectified = sum(not pose[:3, 3].any() for pose in poses.values()) <= 1
    return Poses(poses if is_rectified else {}, most_metres=_WIDEST_PAIR_M)


def _shared_pose(pair: Sequence[Section], file: Sections) -> Section | None:
    """The section around both cameras that has a rotation and a translation."""
    around_first = [each.owner for each in file.around(pair[0])]
    common = (each for each in file.around(pair[1]) if each.owner in around_first)
    return next((each for each in common if "rotation" in each and "translation" in each), None)


def _has_one_pose(lens: Section) -> bool:
    if "rotation" not in lens or "translation" not in lens:
        return False
    return len(lens["rotation"].numbers()) in (9, 3) and len(lens["translation"].numbers()) == 3
