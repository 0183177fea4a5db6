"""The final fits of a lattice's corners, and their expected errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slpattern.compute.kernels import entry
from slpattern.compute.threads import Span, share_out
from slpattern.decode.boards.corner import Corners, Picture, is_plain
from slpattern.decode.boards.cuts import improve_cuts
from slpattern.decode.boards.fit import Workspace, fit_corner, note_likeness, note_variance, own_workspace
from slpattern.decode.boards.growth import LEAST_LIKENESS
from slpattern.decode.boards.lattice import (
    STEP_U,
    STEP_V,
    Lattice,
    shape_windows,
)
from slpattern.decode.detect.pyramid import Pyramid

_REACH = 0.7  # squares: long edges average noise, and longer ones would follow creases too little
_OUTWARD_REACH = 0.55  # at a chessboard's rim, whose squares are often cut short
_MOST_MISFIT = 1.0  # of the contrast; a plain grey would do as well
_SHARE_CORNERS = 6  # fewer are fitted before another thread wakes
_CUT_CORNERS = 20  # are enough to measure the cuts that all markers share
_CUT_ROUNDS = 8  # at most
_SETTLED_CUTS = 0.003  # squares: the step after one so small would be a tenth of it
_CUT_ERROR = 3e-4  # squares: what is left of the markers' offset, which moves all corners alike
_LEAST_SIGMA_PX = 0.004  # what is left of the pixel grid in a drawing without noise


class Pass(NamedTuple):
    """The arguments of `fit_corner`."""

    samples: int
    steps: int
    settled_px: float


_SETTLING = Pass(32, 1, 0.03)
_FINAL = Pass(64, 4, 0.02)


def settle(pyramid: Pyramid, picture: Picture, lattice: Lattice, threads: int) -> Picture:
    """Improve the corners of a lattice that has grown, and give the picture as it was really printed."""
    corners = lattice.corners
    inward = lattice.places[corners["v"][:, None] + STEP_V, corners["u"][:, None] + STEP_U] > 0
    corners["reach"] = np.where(inward, _REACH, _OUTWARD_REACH if is_plain(picture) else _REACH)
    _fit_all(pyramid, picture, corners, _SETTLING, threads)
    shape_windows(lattice)
    if is_plain(picture):
        return picture
    designed = picture.cuts
    chosen = corners[:: len(corners) // _CUT_CORNERS + 1].copy()
    for _ in range(_CUT_ROUNDS):
        before = picture.cuts
        picture, scatter = improve_cuts(pyramid, picture, designed, chosen, threads)
        if abs(picture.cuts - before).max() < _SETTLED_CUTS:
            break
    if scatter:
        corners["marker_slack"] = scatter
        _fit_all(pyramid, picture, corners, _SETTLING._replace(steps=_FINAL.steps), threads)
        shape_windows(lattice)
    return picture


def place_exactly(pyramid: Pyramid, picture: Picture, lattice: Lattice, threads: int) -> np.ndarray:
    """Give the lattice's corners their final fits, and say which of them pass."""
    _fit_all(pyramid, settle(pyramid, picture, lattice, threads), lattice.corners, _FINAL, threads)
    if not is_plain(picture):
        lattice.corners["variance"] += _CUT_ERROR**2 * abs(
            lattice.corners["step_u"] * lattice.corners["step_v"]
        )
    return (lattice.corners["likeness"] > LEAST_LIKENESS) & (lattice.corners["misfit"] < _MOST_MISFIT)


def sigmas(corners: np.ndarray) -> np.ndarray:
    """The expected error of each corner of one board, in pixels."""
    variances = corners["variance"]
    usual = np.median(variances)  # a few dozen blocks give each corner's own only roughly
    return np.sqrt(np.maximum(variances, (variances + usual) / 2) + _LEAST_SIGMA_PX**2)


def _fit_all(pyramid: Pyramid, picture: Picture, corners: np.ndarray, settings: Pass, threads: int) -> None:
    def fit(span: Span) -> None:
        _fit_span(own_workspace(pyramid, picture), corners[slice(*span)], settings, settings is _FINAL)

    share_out(fit, len(corners), _SHARE_CORNERS, threads)


@entry
def _fit_span(work: Workspace, corners: Corners, settings: Pass, final: bool) -> None:
    for index in range(len(corners)):
        fit_corner(work, corners[index], settings.samples, settings.steps, settings.settled_px)
        if final:
            note_likeness(work, corners[index])
            note_variance(work, corners[index])
