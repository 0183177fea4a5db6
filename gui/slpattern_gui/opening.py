"""Where files go that are dropped on the window or named on the command line."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import slpattern as sl
from slpattern_gui.pages.calibrate.page import CalibratePage
from slpattern_gui.pages.camera_page import CameraPage
from slpattern_gui.pages.page import Page
from slpattern_gui.project.contents import Device
from slpattern_gui.session import Session
from slpattern_gui.widgets.specs import CALIBRATION_SUFFIXES, SPEC_SUFFIX
from slpattern_gui.wording import sentence
from slpattern_gui.worker import Job


def open_files(
    session: Session, paths: Sequence[Path], pages: Sequence[Page], show: Callable[[Page], object]
) -> None:
    """Specs and calibrations are read first. The rest goes to the first of `pages` that suits it."""
    specs = [path for path in paths if path.suffix.lower() == SPEC_SUFFIX]
    calibrations = [path for path in paths if _is_calibration(path)]
    rest = [path for path in paths if path not in specs and path not in calibrations]
    _open(session, specs, calibrations, rest, pages, show)


def open_calibration(
    session: Session, path: Path, pages: Sequence[Page], show: Callable[[Page], object]
) -> None:
    """Of a camera, a rig or several cameras, whatever its name ends in."""
    _open(session, [], [path], [], pages, show)


def _open(
    session: Session,
    specs: Sequence[Path],
    calibrations: Sequence[Path],
    rest: Sequence[Path],
    pages: Sequence[Page],
    show: Callable[[Page], object],
) -> None:
    calibrating = next(page for page in pages if isinstance(page, CalibratePage))

    doubts: list[str] = []

    def read(job: Job) -> tuple[list[sl.Spec], list[Device]]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            contents = [*map(sl.load_spec, specs)], [*map(sl.load_calibration, calibrations)]
        said = (getattr(each.message, "args", ()) for each in caught)
        doubts.extend(text for args in said for text in args if isinstance(text, sl.Finding))
        return contents

    def hand_out(contents: tuple[list[sl.Spec], list[Device]]) -> None:
        patterns, devices = contents
        for spec in patterns:
            session.use(spec)
        with_rig, candidates = False, list(pages)
        for device, path in zip(devices, calibrations, strict=True):
            if isinstance(device, sl.Rig):
                session.use_rig(device, path)
                with_rig = True
            if not isinstance(device, sl.Rig) or calibrating.isVisible():
                show(calibrating)
                calibrating.take_opened(device, path)
                candidates = [calibrating, *pages]
        if names := [*map(str, patterns), *(path.name for path in calibrations)]:
            session.succeeded.emit(f"Opened {'; '.join(names)}.")
        for page, own in _shares(rest, candidates, with_rig=with_rig and not calibrating.isVisible()).items():
            show(page)
            if own:
                page.open_files(own)
        if doubts:
            session.dialogs.tell("\n\n".join(map(sentence, doubts)))

    if specs or calibrations:
        session.worker.run(read, hand_out, title="Opening")
    else:
        hand_out(([], []))


def _shares(paths: Sequence[Path], pages: Sequence[Page], *, with_rig: bool) -> dict[Page, list[Path]]:
    """The files of each page. A rig by itself brings up the page that uses it."""
    for_images = next(p for p in pages if isinstance(p, CameraPage) and (p.uses_rig or not with_rig))
    shares: dict[Page, list[Path]] = {for_images: []} if with_rig and not paths else {}
    for path in paths:
        page = next((page for page in pages if path.suffix.lower() in page.suffixes), for_images)
        shares.setdefault(page, []).append(path)
    return shares


def _is_calibration(path: Path) -> bool:
    """Any other text than COLMAP's is taken for a list of points."""
    suffix = path.suffix.lower()
    return path.stem.startswith("cameras") if suffix == ".txt" else suffix in CALIBRATION_SUFFIXES
