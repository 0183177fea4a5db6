"""Finding out which board the photographs show, with the user's help for the size of its squares."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import slpattern as sl
from slpattern_gui.library import Batch, identify, notation
from slpattern_gui.pages.page import Page
from slpattern_gui.shots import compile_decoder, frame_step
from slpattern_gui.widgets.board_dialog import BoardDialog
from slpattern_gui.wording import code_of
from slpattern_gui.worker import Job

_ANY_CELL_MM = 25.0  # for the first look, before the user has been asked
_MOST_FRAMES = 40  # of a video, spread over its length

Images = Callable[[], Iterable[np.ndarray]]


def ask_for_board(page: Page, paths: Sequence[Path]) -> None:
    """Let the user state it, or have it identified from these files or else from the live view."""
    session, frame = page.session, page.session.feed.frame
    dialog = BoardDialog(page, session.board, session.owned, can_identify=bool(paths) or frame is not None)
    dialog.exec()
    dialog.deleteLater()
    if dialog.spec:
        session.use(dialog.spec)
    elif dialog.identify:
        images: Images = partial(_images_in, paths) if paths else lambda: [np.asarray(frame)]
        _identify(page, images, _ANY_CELL_MM, partial(_ask_for_size, page, images), page.report)


def look_for_another_board(page: Page, paths: Sequence[Path], detections: Iterable[sl.Detection]) -> None:
    """If files do not show the board in use, see which they show. If that is none, their reasons stand."""
    session, images, sought = page.session, partial(_images_in, paths), page.session.target

    def take(spec: sl.Spec) -> None:
        if session.target != sought or spec.pattern == sought.pattern:
            return
        if not isinstance(spec.pattern, sl.Pattern):
            _ask_for_size(page, images, spec)
        elif session.owned:
            session.use(session.board)

    if paths and not any(found or code_of(found.reason) == "other_pattern" for found in detections):
        _identify(page, images, _ANY_CELL_MM, take, lambda message: None)


def _ask_for_size(page: Page, images: Images, found: sl.Spec) -> None:
    board = found.pattern
    kind = "slpattern board" if isinstance(board, sl.Pattern) else "chessboard"
    if isinstance(board, sl.Charuco):
        kind = f"ChArUco board ({board.dictionary})"
    question = (
        f"The pictures show a {kind} of {board.cols}×{board.rows} squares.\n\n"
        "How long is the side of a square, in mm? Measure over several, and divide."
    )
    if cell_mm := page.session.dialogs.ask("The board", question, notation.parse_mm):
        _identify(page, images, cell_mm, page.session.use, page.report, tell=True)


def _identify(
    page: Page,
    images: Images,
    cell_mm: float,
    take: Callable[[sl.Spec], object],
    failed: Callable[[str], object],
    *,
    tell: bool = False,
) -> None:
    def work(job: Job) -> tuple[sl.Spec, Sequence[str]]:
        compile_decoder(job)
        found = identify(images(), cell_mm=cell_mm, progress=job.progress)
        return found.spec, found.warnings

    def done(found: tuple[sl.Spec, Sequence[str]]) -> None:
        spec, warnings = found
        if tell and warnings:
            page.session.dialogs.tell("\n\n".join([f"Found {spec}.", *warnings]))
        take(spec)

    page.session.worker.run(work, done, title="Identifying the board", lane=(page, "board"), failed=failed)


def _images_in(paths: Sequence[Path]) -> Iterator[np.ndarray]:
    for outcome in Batch(paths, every=frame_step(paths, _MOST_FRAMES)).map(np.asarray):
        if outcome.value is not None:
            yield outcome.value
