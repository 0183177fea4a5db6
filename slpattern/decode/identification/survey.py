"""Tell from photographs which board they show. Each kind of board keeps a tally of its views."""

from __future__ import annotations

from collections.abc import Iterable, Sized
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from slpattern.compute.kernels import start_compiling
from slpattern.compute.threads import usable_cores
from slpattern.decode.boards.sightings import find_chequer
from slpattern.decode.detect.image import as_grey
from slpattern.decode.detect.pyramid import build_pyramid
from slpattern.decode.identification.tallies import CharucoTally, ChessboardTally, Identification, OwnTally
from slpattern.decode.report.advice import is_blank
from slpattern.errors import InputError
from slpattern.pattern.placement import CELL_MM_RANGE, checked_length
from slpattern.pattern.spec import Spec
from slpattern.progress import Progress

Tally = ChessboardTally | CharucoTally | OwnTally

MOST_IMAGES = 100  # that are looked at


def identify_board(images: Iterable[ArrayLike], *, cell_mm: float, progress: Progress | None = None) -> Spec:
    """The spec of the board in some photographs: a chessboard, a ChArUco board, or one of slpattern's own.

    Args:
        images: Arrays of any sizes. They are taken one by one until the board is certain, and 100 at most.
        cell_mm: The side of a square, which no photograph can tell.
        progress: Called with the number of images that were looked at, and the most that may be.

    A chessboard must be seen whole at least once. Of the other boards, parts will do; the spec then has the
    rows that were seen. Raises `InputError`, which says what was seen, if no board can be identified.
    """
    return identify(images, cell_mm=cell_mm, progress=progress).spec


def identify(
    images: Iterable[ArrayLike], *, cell_mm: float, progress: Progress | None = None
) -> Identification:
    """As `identify_board`, with what the images left open."""
    cell_mm = checked_length("cell_mm", cell_mm, CELL_MM_RANGE)
    if isinstance(images, np.ndarray) and (images.ndim == 2 or images.shape[-1] <= 4):
        images = [images]
    if isinstance(images, str | bytes) or not isinstance(images, Iterable):
        raise InputError(f"images must be a list of arrays, not {images!r:.80}; read_image opens a file")
    start_compiling()
    total = min(len(images), MOST_IMAGES) if isinstance(images, Sized) else MOST_IMAGES
    survey = _Survey()
    for image in islice(images, MOST_IMAGES):
        survey.add(as_grey(image))
        if progress:
            progress(survey.images, total)
        if survey.leader.views and survey.leader.is_sure():
            break
    if not survey.leader.views:
        raise InputError(survey.why_nothing())
    return survey.leader.conclude(cell_mm)


class _Survey:
    """All that the images so far have shown."""

    def __init__(self) -> None:
        self.images = 0
        self._blank = 0
        self._illegible = 0
        self._chessboard = ChessboardTally()
        self._charuco = CharucoTally()
        self._own = OwnTally()

    @property
    def leader(self) -> Tally:
        """The kind that was seen most. Blur hides marks and markers, so a plain board loses a tie."""
        tallies: list[Tally] = [self._charuco, self._own, self._chessboard]
        return max(tallies, key=lambda tally: len(tally.views))

    def add(self, grey: np.ndarray) -> None:
        self.images += 1
        if is_blank(grey):
            self._blank += 1
            return
        threads = usable_cores()
        pyramid = build_pyramid(grey, threads)
        chequer = find_chequer(pyramid, threads)
        is_another = chequer and chequer.kind != "charuco" and chequer.extent.ends.all()
        if self._charuco.add(pyramid, threads, thorough=not is_another) or chequer is None:
            return
        if chequer.kind == "slpattern":
            self._own.add(grey, pyramid, chequer)
        elif chequer.kind == "chessboard":
            self._chessboard.views.append(chequer.extent)
        else:
            self._illegible += 1

    def why_nothing(self) -> str:
        if not self.images:
            return "there are no images to identify a board in"
        where = "the image" if self.images == 1 else f"the {self.images} images that were looked at"
        if self._blank == self.images:
            return (
                f"no board was found in {where}: all is blank or too small. Check the lens cap and the light"
            )
        if self._illegible:
            return (
                "a board like ChArUco was found, but its markers are too small or too blurred to tell which "
                "it is, or of no dictionary of OpenCV's. Add a sharp image from close by, or state the board"
            )
        return (
            f"no chessboard, ChArUco board or slpattern board was found in {where}. "
            "Check that one is in view, lit and in focus, with at least 4×4 squares"
        )
