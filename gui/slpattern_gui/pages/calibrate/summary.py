"""A calibration in words and numbers, as the page shows it and a project keeps it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

import slpattern as sl
from slpattern_gui.library import notation
from slpattern_gui.project.contents import Device, Summary
from slpattern_gui.wording import with_sigma

Result = sl.CameraCalibration | sl.ProjectorCalibration | sl.GroupCalibration

_NAMES = {"fx": "Focal length x", "fy": "Focal length y", "cx": "Centre x", "cy": "Centre y"}


def summary_of(result: Result) -> Summary:
    verdict = result.verdict
    if isinstance(result, sl.GroupCalibration):
        numbers = _numbers(result, {name: own.uncertainty for name, own in result.calibrations.items()})
    elif isinstance(result, sl.ProjectorCalibration):
        numbers = _numbers(result.rig, {"": result.uncertainty})
    else:
        numbers = _numbers(result.camera, {"": result.uncertainty})
    numbers |= {"Error": f"{result.rms_px:.3f} px", "Held out": f"{result.held_out_px:.3f} px"}
    headline = f"The calibration is {verdict.grade}."
    return Summary(headline, verdict.grade, numbers, list(verdict.advice), verdict.summary, str(result))


def summary_of_check(check: sl.CalibrationCheck, name: str) -> Summary:
    headlines = {
        True: f"{name} still holds.",
        False: f"{name} no longer holds.",
        None: f"These views cannot tell whether {name} holds.",
    }
    numbers = {"Off by": f"{check.difference_px:.2f} px", "Noise alone": f"{check.sigma_px:.2f} px"}
    if check.difference_mm is not None:
        numbers["In space"] = f"{check.difference_mm:.2f} mm"
    verdict = check.verdict
    return Summary(
        headlines[check.holds], verdict.grade, numbers, list(verdict.advice), verdict.summary, str(check)
    )


def summary_of_file(device: Device, name: str) -> Summary:
    """It has no verdict, since a file does not show that it still fits its camera."""
    if isinstance(device, sl.CameraGroup):
        lenses, kind = device.cameras, f"{len(device.cameras)} cameras"
    elif isinstance(device, sl.Rig):
        lenses, kind = {"Camera": device.camera, "Projector": device.projector}, "A camera and a projector"
    else:
        lenses, kind = {"Camera": device}, "A camera"
    lines = []
    for whose, lens in lenses.items():
        lines.append(f"{whose}: {_lens(lens)}")
        lines += [f"  {key:<4} {value:14.8g}" for key, value in lens.parameters.items()]
        if isinstance(device, sl.CameraGroup) and whose in device.camera_from_first:
            lines.append("  at x {:z.3f}, y {:z.3f}, z {:z.3f} mm".format(*device.position_mm(whose)))
    warnings = list(getattr(device, "warnings", ()))
    return Summary(f"{kind}, from {name}.", "", _numbers(device, {}), warnings, "", "\n".join(lines))


def _numbers(device: Device, sigmas: Mapping[str, Mapping[str, float]]) -> dict[str, str]:
    """The few that are asked for first. `sigmas` are by camera, and a single one's under ""."""

    def stated(value: float, key: str, unit: str = "px", camera: str = "") -> str:
        sigma = sigmas.get(camera, {}).get(key)
        return f"{value:.2f} {unit}" if sigma is None else f"{with_sigma(value, sigma)} {unit}"

    if isinstance(device, sl.Camera):
        lens = {words: stated(device.parameters[key], key) for key, words in _NAMES.items()}
        return {"Lens": _lens(device)} | lens
    if isinstance(device, sl.Rig):
        return {
            "Camera fx": stated(device.camera.parameters["fx"], "fx"),
            "Projector fx": stated(device.projector.parameters["fx"], "projector_fx"),
            "Baseline": stated(device.baseline_mm, "baseline_mm", "mm"),
        }
    first, lines = next(iter(device.cameras)), {}
    for name, camera in device.cameras.items():
        text = f"fx {stated(camera.parameters['fx'], 'fx', camera=name)}"
        if name != first and name in device.camera_from_first:
            text += f"\n{np.linalg.norm(device.position_mm(name)):.2f} mm from {first}"
        lines[f"Camera {name}"] = text
    return lines


def _lens(camera: sl.Camera) -> str:
    return f"{camera.model}, {notation.format_size(camera.size)}"
