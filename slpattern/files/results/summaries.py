"""A calibration as plain values: what its JSON file holds, and what its PDF is set from."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from datetime import datetime
from importlib import metadata
from typing import Any

import numpy as np

from slpattern.calibration.checking.check import CalibrationCheck
from slpattern.calibration.diagnosis.verdict import Verdict
from slpattern.calibration.group.result import GroupCalibration
from slpattern.calibration.results import Calibration, ProjectorCalibration, ViewFit
from slpattern.geometry.camera import Camera
from slpattern.geometry.findings import as_dicts
from slpattern.geometry.motion import pose_vector
from slpattern.pattern.spec import Spec

KIND = "calibration report"
KIND_OF_CHECK = "calibration check"
VERSION = 1
PICTURES = ("coverage", "residuals", "uncertainty", "board")
PICTURES_OF_GROUP = ("layout", "coverage", "board")
PICTURES_OF_MEMBER = ("residuals", "uncertainty")

Summary = dict[str, Any]


def summarise(result: Calibration | GroupCalibration) -> Summary:
    """docs/using.md describes the entries."""
    board = result.board
    entries = _header(KIND) | _verdict(result.verdict)
    entries |= {
        "rms_px": result.rms_px,
        "held_out_px": result.held_out_px,
        "board": {
            "label": board.label if isinstance(board, Spec) else None,
            "description": str(board) if isinstance(board, Spec) else f"a target of {len(board)} points",
        },
        "left_out": _left_out(result),
    }
    if isinstance(result, GroupCalibration):
        return entries | {"cameras": {name: _member(result, name) for name in result.cameras}}
    entries["cameras"] = {"camera": _camera(result)}
    if isinstance(result, ProjectorCalibration):
        rig = result.rig
        entries["projector"] = _lens(rig.projector) | _place(rig.projector_from_camera)
    return entries


def summarise_check(result: CalibrationCheck) -> Summary:
    """docs/checking.md describes the entries."""
    numbers = {
        name: getattr(result, name) for name in ("holds", "difference_px", "sigma_px", "difference_mm")
    }
    return _header(KIND_OF_CHECK) | _verdict(result.verdict) | numbers | {"left_out": _left_out(result)}


def drawings(result: Calibration | GroupCalibration) -> dict[tuple[str, str], Callable[[], np.ndarray]]:
    """What draws each picture, by its camera, which is "" for the whole, and its name."""
    if isinstance(result, Calibration):
        return {("", name): getattr(result, f"draw_{name}") for name in PICTURES}
    whole = {("", name): getattr(result, f"draw_{name}") for name in PICTURES_OF_GROUP}
    return whole | {
        (camera, name): getattr(own, f"draw_{name}")
        for camera, own in result.calibrations.items()
        for name in PICTURES_OF_MEMBER
    }


def _header(kind: str) -> Summary:
    """What made a report, and when."""
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    return {"format": f"slpattern {kind}", "version": VERSION, "slpattern": _release(), "date": now}


def _release() -> str:
    try:
        return metadata.version("slpattern")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _verdict(verdict: Verdict) -> Summary:
    entries = {"grade": verdict.grade, "summary": verdict.summary, "advice": list(verdict.advice)}
    return entries | {"findings": as_dicts(verdict.advice)}


def _left_out(result: Calibration | GroupCalibration | CalibrationCheck) -> list[Summary]:
    reasons = sorted(result.left_out.items())
    return [
        {"name": result.names[index], "reason": why, "findings": as_dicts([why])} for index, why in reasons
    ]


def as_json(summary: Summary) -> bytes:
    """A number that is not finite becomes null."""
    return (json.dumps(_plain(summary), indent=1) + "\n").encode()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _lens(camera: Camera) -> Summary:
    return {"size": camera.size, "model": camera.model}


def _place(camera_from_first: np.ndarray) -> Summary:
    return {
        "position_mm": np.linalg.inv(camera_from_first)[:3, 3],
        "rotation_deg": np.degrees(pose_vector(camera_from_first)[:3]),
    }


def _camera(result: Calibration) -> Summary:
    return _lens(result.camera) | {
        "parameters": result.parameters,
        "uncertainty": result.uncertainty,
        "rms_px": result.rms_px,
        "held_out_px": result.held_out_px,
        "views": [_view(view) for view in result.views],
    }


def _member(group: GroupCalibration, name: str) -> Summary:
    sigmas = {
        "position_sigma_mm": group.position_sigma_mm[name],
        "rotation_sigma_deg": group.rotation_sigma_deg[name],
    }
    return _camera(group.calibrations[name]) | _place(group.camera_from_first[name]) | sigmas


def _view(view: ViewFit) -> Summary:
    return {
        "name": view.name,
        "corners": int(view.inliers.sum()),
        "outliers": view.outliers,
        "rms_px": view.rms_px,
        "held_out_px": view.held_out_px,
        "camera_from_board": view.camera_from_board,
    }
