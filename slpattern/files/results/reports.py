"""A calibration as a few pages of PDF for a colleague, or as JSON for a script."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from slpattern.calibration.group.result import GroupCalibration
from slpattern.calibration.results import Calibration
from slpattern.draw.document import Document
from slpattern.errors import InputError
from slpattern.files import kinds
from slpattern.files.atomic import write_bytes
from slpattern.files.outputs import check_outputs
from slpattern.files.results.summaries import KIND, Summary, as_json, drawings, summarise
from slpattern.pattern.notation import format_size

KINDS = {".pdf": kinds.PDF, ".json": KIND}
"""Of the file, by its ending."""

_GRADE_COLOURS = {"good": (0.05, 0.45, 0.2), "fair": (0.7, 0.42, 0.0), "poor": (0.75, 0.1, 0.1)}
_TITLES = {
    "layout": "Cameras and boards",
    "coverage": "Where the corners were",
    "residuals": "Residuals",
    "uncertainty": "Expected error of projection",
    "board": "The board's measured shape",
}
_MOST_NAMED = 12  # images that are left out for one reason; more are only counted
_MOST_DECIMALS = 9


def save_report(path: str | os.PathLike[str], calibration: Calibration | GroupCalibration) -> None:
    """Save the date, board, images, parameters and verdict of a calibration: as PDF with its pictures, or
    as JSON with its findings' codes. The name's ending decides.
    """
    if not isinstance(calibration, Calibration | GroupCalibration):
        raise InputError(
            f"give the path and then what a calibration returned, not {type(calibration).__name__}"
        )
    kind = KINDS.get(Path(path).suffix.lower())
    if kind is None:
        raise InputError(f"cannot write {path}: end a report's name with .pdf or .json")
    check_outputs([(Path(path), kind)])
    write_bytes(path, _as_pdf(calibration) if kind == kinds.PDF else as_json(summarise(calibration)))


def _as_pdf(calibration: Calibration | GroupCalibration) -> bytes:
    summary = summarise(calibration)
    cameras = summary["cameras"]
    subject = "a camera and a projector" if "projector" in summary else "a camera"
    document = Document(f"Calibration of {f'{len(cameras)} cameras' if len(cameras) > 1 else subject}")
    date = datetime.fromisoformat(summary["date"])
    document.paragraph(f"{date:%Y-%m-%d %H:%M %z}, by slpattern {summary['slpattern']}", faint=True)
    document.heading(f"Verdict: {summary['grade']}", colour=_GRADE_COLOURS[summary["grade"]])
    document.paragraph(summary["summary"])
    document.bullets(summary["advice"])
    _add_board(document, summary["board"])
    _add_parameters(document, summary)
    pictures = defaultdict(list)
    for (camera, name), draw in drawings(calibration).items():
        pictures[camera].append((_TITLES[name], draw()))
    for camera, own in pictures.items():
        document.pictures(f"Pictures of {camera}" if camera else "Pictures", own)
    _add_images(document, summary)
    return document.finish()


def _add_board(document: Document, board: Summary) -> None:
    document.heading("Board")
    document.paragraph(f"{board['description'][:1].upper()}{board['description'][1:]}.")
    if board["label"]:
        document.paragraph(f"Its label, which any command takes as the spec: {board['label']}")


def _add_parameters(document: Document, summary: Summary) -> None:
    cameras = summary["cameras"]
    for name, camera in cameras.items():
        document.heading(f"Camera {name}" if len(cameras) > 1 else "Parameters")
        document.paragraph(
            f"{_lens(camera, 'camera')} The corners fit within {camera['rms_px']:.3f} px RMS, and within "
            f"{camera['held_out_px']:.3f} px in views that were held out of the fit."
        )
        if projector := summary.get("projector"):
            baseline = math.hypot(*projector["position_mm"])
            document.paragraph(f"{_lens(projector, 'projector')} It is {baseline:.2f} mm from the camera.")
        rows = [
            _estimate(key, value, camera["uncertainty"][key]) for key, value in camera["parameters"].items()
        ]
        if name != next(iter(cameras)):
            rows += _estimates("position {} (mm)", camera["position_mm"], camera["position_sigma_mm"])
            rows += _estimates("rotation {} (°)", camera["rotation_deg"], camera["rotation_sigma_deg"])
        document.table(("Parameter", "Value", "Standard deviation"), rows)
    places = f" Positions are in the frame of {next(iter(cameras))}." if len(cameras) > 1 else ""
    document.paragraph(
        f"The parameters are OpenCV's, in pixels from the centre of the first pixel.{places}", faint=True
    )


def _add_images(document: Document, summary: Summary) -> None:
    views = [*summary["left_out"], *(view for each in summary["cameras"].values() for view in each["views"])]
    folder = _common_folder([view["name"] for view in views])
    for name, camera in summary["cameras"].items():
        document.heading(f"Images of {name}" if len(summary["cameras"]) > 1 else "Images")
        if folder:
            document.paragraph(f"In the folder {folder}")
        rows = [
            (
                _short(v["name"], folder),
                str(v["corners"]),
                str(v["outliers"]),
                f"{v['rms_px']:.3f}",
                f"{v['held_out_px']:.3f}",
            )
            for v in camera["views"]
        ]
        document.table(("Image", "Corners", "Outliers", "Error (px)", "Held out (px)"), rows)
    by_reason = defaultdict(list)
    for each in summary["left_out"]:
        by_reason[each["reason"]].append(_short(each["name"], folder))
    if by_reason:
        document.heading(f"Left out: {len(summary['left_out'])}")
        document.bullets([f"{_listed(names)}: {reason}" for reason, names in by_reason.items()])


def _common_folder(names: Sequence[str]) -> str:
    """With its last separator."""
    starts = (names[0][: end + 1] for end, letter in enumerate(names[0]) if letter in ("/", os.sep))
    return max((start for start in starts if all(name.startswith(start) for name in names)), default="")


def _short(name: str, folder: str) -> str:
    """A projector's pose is named after both of its frames."""
    return " + ".join(part.removeprefix(folder) for part in name.split(" + "))


def _lens(lens: Summary, what: str) -> str:
    return f"The {what} has {format_size(lens['size'])} pixels, and the lens model {lens['model']}."


def _estimates(name: str, values: Sequence[float], sigmas: Sequence[float]) -> list[tuple[str, str, str]]:
    return [_estimate(name.format(axis), *each) for axis, *each in zip("xyz", values, sigmas, strict=True)]


def _estimate(name: str, value: float, sigma: float) -> tuple[str, str, str]:
    """To the second digit of its standard deviation."""
    if not 0 < sigma < math.inf:
        return name, f"{value:.6g}", "not fitted" if sigma == 0 else "unknown"
    decimals = min(max(1 - math.floor(math.log10(sigma)), 0), _MOST_DECIMALS)
    return name, f"{value:z.{decimals}f}", f"{sigma:.{decimals}f}"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
