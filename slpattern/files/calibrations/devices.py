"""The camera, rig or group that a tree of entries describes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from slpattern.errors import InputError
from slpattern.files.calibrations.dialects import in_common_terms
from slpattern.files.calibrations.entries import Entry, blaming
from slpattern.files.calibrations.lenses import read_lens, refuse_foreign_models
from slpattern.files.calibrations.opencv import GROUP, VERSION, VERSION_KEY
from slpattern.files.calibrations.parsing import NO_CALIBRATION, Tree
from slpattern.files.calibrations.poses import (
    ANY_SCALE,
    own_pose,
    placed_group,
    read_poses,
    scaled,
    whole_pose,
)
from slpattern.files.calibrations.sections import Section, Sections
from slpattern.files.calibrations.statements import BASED_ON, Statements
from slpattern.geometry.camera import Camera
from slpattern.geometry.findings import Finding
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.rig import Rig

Device = Camera | Rig | CameraGroup

_OUR_MEMBER = {"name", "image_width", "camera_matrix", "distortion_model"}


def read_device(tree: Tree, stated: Statements) -> tuple[Device, list[Finding]]:
    """With what was assumed, changed or left out."""
    _require_known_version(tree)
    members = tree.get(GROUP)
    if isinstance(members, list) and members and all(_is_ours(member) for member in members):
        return _our_group(cast(list[Tree], members), tree, stated), []
    tree, findings = in_common_terms(tree)
    stated = stated.with_those_of(tree)
    file = Sections(tree)
    lenses = _lenses(file, tree)
    cameras = {}
    for name, section in zip(_names(lenses), lenses, strict=True):
        whose = f"of the {name:.40}, " if name in ("camera", "projector") else f"{name:.40}: "
        with blaming(whose if len(lenses) > 1 else ""):
            cameras[name], doubts = read_lens(section, file, stated)
        findings += doubts if len(lenses) == 1 else [_about(name, doubt) for doubt in doubts]
    findings += _unread(file, lenses, cameras.values())
    if len(lenses) == 2 and lenses[1].is_projector:
        camera, projector = cameras.values()
        return _rig(camera, projector, file.shared(lenses[0], "rotation", "translation"), stated), findings
    if len(lenses) > 1:
        poses = read_poses(lenses, file)
        if tree.get("unit") == ANY_SCALE:
            poses = poses._replace(most_metres=np.inf)
        return placed_group(cameras, poses, stated), findings
    if _has_a_pose(lenses[0], file):
        text = "Its pose is not read, since it has only one camera, and poses are kept only between cameras."
        findings.append(Finding("pose_not_read", text, cameras=list(cameras)))
    return next(iter(cameras.values())), findings


def _require_known_version(tree: Tree) -> None:
    if VERSION_KEY in tree and Entry(VERSION_KEY, tree[VERSION_KEY]).number() > VERSION:
        raise InputError(
            f"it is of version {tree[VERSION_KEY]!s:.10}, from a newer slpattern; upgrade to read it"
        )


def _is_ours(member: object) -> bool:
    return isinstance(member, dict) and member.keys() >= _OUR_MEMBER and ("R" in member) == ("T" in member)


def _our_group(members: list[Tree], tree: Tree, stated: Statements) -> CameraGroup:
    """In millimetres and from the first camera, whatever else the file has for OpenCV's sake."""
    cameras: dict[str, Camera] = {}
    poses = {}
    for member in members:
        name = Entry("name", member["name"]).text()
        if name in cameras:
            raise InputError(f"two cameras are called {name!r:.40}")
        with blaming(f"{name:.40}: "):
            file = Sections(member)
            section = _lenses(file, member)[0]
            cameras[name] = read_lens(section, file, stated)[0]
            if "R" in member:
                poses[name] = scaled(own_pose(section), stated.unit_mm or 1.0)
    covariance = _square(Entry("covariance", tree["covariance"])) if "covariance" in tree else None
    return CameraGroup(cameras, poses, covariance=covariance)


def _lenses(file: Sections, tree: Tree) -> list[Section]:
    """Beside cameras that have distortion, a bare matrix is likely something else, and is only reported."""
    found = file.lenses()
    lenses = [lens for lens in found if lens.has_distortion or _is_plainly_a_camera(lens)]
    lenses = lenses or [lens for lens in found if _looks_like_a_camera_matrix(lens["matrix"])]
    for section in file.without_matrix:
        is_ours = section.distortion_key in ("distortion_coefficients", "projector_distortion")
        is_needed = section.is_projector or not found
        if is_ours and is_needed and not any(entry.is_array for entry in file.unknown):
            raise InputError(f"{'projector' if section.is_projector else 'camera'}_matrix is missing")
    if lenses:
        return lenses
    refuse_foreign_models(file)
    if "R" in tree and "T" in tree:
        raise InputError(
            f"it holds extrinsics alone; add the file of intrinsics to it, as `{BASED_ON}: NAME`"
        )
    if "cam0_calib" in tree:
        raise InputError(f"it holds VINS's settings; the camera is in {tree['cam0_calib']!s:.60}")
    raise InputError(f"{NO_CALIBRATION}: it has no camera matrix under any of the usual keys")


def _is_plainly_a_camera(section: Section) -> bool:
    if "matrix" not in section or section.is_projector:
        return True
    is_named_so = len(section["matrix"].key) > len("matrix") or _looks_like_a_camera_matrix(section["matrix"])
    return is_named_so and any(term in section for term in ("size", "width", "model", "model_or_product"))


def _names(lenses: Sequence[Section]) -> list[str]:
    """As the file calls them; or else by their keys, if it leaves some unnamed or names two alike."""
    named = [lens["name"].text() if "name" in lens else "" for lens in lenses]
    if all(named) and len(set(named)) == len(named):
        return named
    if [lens.owner for lens in lenses] == [("1",), ("2",)] and not lenses[0].map_key:
        return ["left", "right"]
    names = [lens.map_key or "_".join(lens.owner) or "camera" for lens in lenses]
    if len(set(names)) < len(names):
        names = ["_".join(lens.owner) or "camera" for lens in lenses]
    return [f"cam{name}" if name.isdecimal() else name for name in names]


def _about(name: str, doubt: Finding) -> Finding:
    return Finding(doubt.code, f"{name:.40}: {doubt}", camera=name, **doubt.values)


def _rig(camera: Camera, projector: Camera, section: Section | None, stated: Statements) -> Rig:
    if section is None:
        raise InputError(
            "it has a camera and a projector, but no R and T that lead from the one to the other"
        )
    unit_mm = stated.unit_mm or 1.0
    pose = scaled(own_pose(section), unit_mm)
    if stated.poses_lead_to_camera is False:
        pose = np.linalg.inv(pose)
    rig = Rig(camera, projector, pose[:3, :3], pose[:3, 3])
    if "covariance" in section and (covariance := _square(section["covariance"])) is not None:
        units = np.ones(len(covariance))
        units[-3:] = unit_mm
        rig = replace(rig, covariance=covariance * np.outer(units, units))
    if "room_from_camera" in section:
        rig = rig.placed(scaled(whole_pose(section["room_from_camera"]), unit_mm))
    return rig


def _square(entry: Entry) -> np.ndarray | None:
    numbers = entry.numbers()
    side = round(len(numbers) ** 0.5)
    return entry.numbers(side**2).reshape(side, side) if side else None


def _unread(file: Sections, lenses: Sequence[Section], cameras: Iterable[Camera]) -> list[Finding]:
    """Whatever a file's keys are, no camera in it goes unmentioned."""
    read = {lens["matrix"] for lens in lenses if "matrix" in lens}
    known = {tuple(camera.matrix.ravel()) for camera in cameras}
    matrices = [entry for entry in file.entries if entry not in read and _looks_like_a_camera_matrix(entry)]
    keys = [entry.key for entry in matrices if tuple(entry.numbers()) not in known]
    keys += [section.distortion_key for section in file.without_matrix]
    text = f"These look like parts of further cameras, and are not read: {', '.join(keys):.200}."
    return [Finding("entries_not_read", text, keys=keys)] if keys else []


def _looks_like_a_camera_matrix(entry: Entry) -> bool:
    """By rows or by columns."""
    try:
        numbers = entry.numbers(9)
    except InputError:
        return False
    has_zeros = not numbers[[3, 6, 7]].any() or not numbers[[1, 2, 5]].any()
    return bool(has_zeros and numbers[8] == 1 and min(numbers[0], numbers[4]) > 1)


def _has_a_pose(lens: Section, file: Sections) -> bool:
    """Of the only camera, for which one that cannot be read is no error."""
    try:
        poses = read_poses([lens], file).camera_from_world
    except InputError:
        return False
    return any(not np.allclose(pose, np.eye(4)) for pose in poses.values())
