"""Where files go that are dropped on the window or named on the command line."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import slpattern as sl
from slpattern_gui.library import load_rig
from slpattern_gui.pages.camera_page import CameraPage
from slpattern_gui.pages.page import Page
from slpattern_gui.session import Session
from slpattern_gui.widgets.specs import SPEC_SUFFIX

_RIG_SUFFIXES = (".yaml", ".yml")


def open_files(
    session: Session, paths: Sequence[Path], pages: Sequence[Page], show: Callable[[Page], object]
) -> None:
    """Specs and a rig are read first. The rest goes to the first of `pages` that suits it."""
    specs = [path for path in paths if path.suffix.lower() == SPEC_SUFFIX]
    rigs = [path for path in paths if path.suffix.lower() in _RIG_SUFFIXES]
    rest = [path for path in paths if path not in specs and path not in rigs]

    def hand_out(read: tuple[list[sl.Spec], list[sl.Rig]]) -> None:
        for spec in read[0]:
            session.use(spec)
        for rig, path in zip(read[1], rigs, strict=True):
            session.use_rig(rig, path)
        if names := [*map(str, read[0]), *(path.name for path in rigs)]:
            session.succeeded.emit(f"Opened {'; '.join(names)}.")
        for page, own in _shares(rest, pages, with_rig=bool(rigs)).items():
            show(page)
            if own:
                page.open_files(own)

    if specs or rigs:
        session.worker.run(
            lambda job: ([*map(sl.load_spec, specs)], [*map(load_rig, rigs)]), hand_out, title="Opening"
        )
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
