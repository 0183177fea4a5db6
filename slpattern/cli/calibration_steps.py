"""The options and the steps that the three `calibrate` commands share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slpattern.cli.report import complain, exit_status, say, say_written, warn

if TYPE_CHECKING:
    from slpattern.calibration.group.result import GroupCalibration
    from slpattern.calibration.results import Calibration
    from slpattern.decode.detection import Detection
    from slpattern.files.calibrations.bundle import Outputs


class Model(StrEnum):
    pinhole = "pinhole"
    rational = "rational"
    fisheye = "fisheye"


def also(metavar: str, what: str) -> Any:
    return typer.Option(metavar=metavar, help=f"Also save {what}.")


Output = Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="Save it as OpenCV YAML.")]
LensModel = Annotated[
    Model, typer.Option(case_sensitive=False, help="The camera's lens: 5 coefficients, 8, or a fisheye's 4.")
]
Pictures = Annotated[Path | None, also("DIR", "pictures of the coverage, residuals, uncertainty and board")]
Shape = Annotated[Path | None, also("FILE", "the spec with the board's measured shape, as .json")]
Kalibr = Annotated[Path | None, also("FILE", "Kalibr's camchain")]
Anipose = Annotated[Path | None, also("FILE", "Anipose's calibration.toml")]


def tell(errors: Sequence[str], views: Mapping[str, Detection], warnings: Sequence[str] = ()) -> None:
    """Each error and warning, and the first view's warnings with the number of views that have any."""
    for error in errors:
        complain(error)
    warned = [
        f"{name}: {' '.join(found.warnings)}" for name, found in views.items() if found and found.warnings
    ]
    more = f" ({len(warned) - 1} more views have warnings)" * (len(warned) > 1)
    for warning in (*(first + more for first in warned[:1]), *warnings):
        warn(warning)


def require_board(views: Mapping[str, Detection], errors: Sequence[str]) -> None:
    if not any(views.values()):
        reasons = [f"{name}: {found.reason}" for name, found in views.items()]
        raise nothing("The board was found in no image.", reasons[:1], errors)


def nothing(text: str, hints: Sequence[str], errors: Sequence[str]) -> typer.Exit:
    say(" ".join([text, *hints]))
    return typer.Exit(exit_status(bad_input=bool(errors), succeeded=False))


def finish(result: Calibration | GroupCalibration, outputs: Outputs, errors: Sequence[str]) -> typer.Exit:
    say(str(result))
    saved = outputs.save(result)
    say_written(*saved.paths)
    tell(saved.errors, {}, saved.warnings)
    return typer.Exit(
        exit_status(bad_input=bool(errors or saved.errors), succeeded=result.verdict.grade != "poor")
    )
