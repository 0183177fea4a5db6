"""The steps that both calibrations take after a fit: dropping views that disagree, and summing up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slpattern.calibration.adjustment import Fit, State, adjust
from slpattern.calibration.models import pose_matrix
from slpattern.calibration.results import ViewFit
from slpattern.calibration.selection import LEAST_VIEWS, Roster
from slpattern.calibration.uncertainty import Uncertainty
from slpattern.calibration.verdict import Lens, Verdict, judge
from slpattern.decode.detection import Detection
from slpattern.geometry.corners import Corners, Kind
from slpattern.geometry.residuals import rms
from slpattern.progress import Progress

_STRAY_MEDIANS = 4.0  # a view that fits this much worse than the usual one has a fault of its own
_HARMLESS_PX = 0.15  # the least that is called a fault, however well the others fit


def without_strays(fit: Fit, roster: Roster, causes: str, progress: Progress) -> Fit:
    """The fit without views that disagree with the rest. Its views are `roster.used`, before and after."""
    misfits = np.array([_misfit(*each) for each in zip(fit.problem.views, fit.errors, strict=True)])
    strays = (misfits > np.maximum(_STRAY_MEDIANS * np.median(misfits, axis=0), _HARMLESS_PX)).any(axis=1)
    if not strays.any() or (~strays).sum() < LEAST_VIEWS:
        return fit
    indices = np.array(roster.used)[strays].tolist()
    for index, misfit in zip(indices, misfits[strays].max(axis=1), strict=True):
        roster.leave_out(index, f"it disagrees with the other views by {misfit:.2f} px")
    roster.advice.append(f"Take again: {roster.listed(indices)}. {causes}")
    views = [view for view, stray in zip(fit.problem.views, strays, strict=True) if not stray]
    return adjust(
        replace(fit.problem, views=views), State(fit.state.shared, fit.state.own[~strays]), progress
    )


def normals(poses: np.ndarray) -> np.ndarray:
    """(V, 3) the way that the board faces in each view."""
    return np.array([pose_matrix(pose)[:3, 2] for pose in poses])


def verdict(fit: Fit, uncertainty: Uncertainty, lenses: Sequence[Lens], roster: Roster) -> Verdict:
    """The judgement on a fit."""
    certain = np.concatenate([view.kinds != Kind.ASTRAY for view in fit.problem.views])
    outlier_share = 1 - np.concatenate(fit.kept)[certain].mean()
    return judge(lenses, normals(fit.state.own), held_out_px(fit, uncertainty), outlier_share, roster.advice)


def held_out_px(fit: Fit, uncertainty: Uncertainty) -> float:
    """Over the corners of all views."""
    return rms(
        np.vstack([errors[used] for errors, used in zip(uncertainty.held_out, on_board(fit), strict=True)])
    )


def on_board(fit: Fit) -> list[np.ndarray]:
    """For each view, which corners were used as points of the board."""
    return [
        kept & (view.kinds != Kind.ASTRAY) for view, kept in zip(fit.problem.views, fit.kept, strict=True)
    ]


def view_fits(
    fit: Fit, uncertainty: Uncertainty, roster: Roster, detections: Sequence[Detection]
) -> tuple[ViewFit, ...]:
    """What the user is told of each view."""
    views = []
    for place, (index, corners, kept) in enumerate(
        zip(roster.used, fit.problem.views, on_board(fit), strict=True)
    ):
        shown = corners.kinds != Kind.ASTRAY
        views.append(
            ViewFit(
                index,
                roster.names[index],
                detections[index],
                pose_matrix(fit.state.own[place]),
                corners.pixels[shown],
                fit.errors[place][shown],
                kept[shown],
                rms(uncertainty.held_out[place][kept]),
            )
        )
    return tuple(views)


def _misfit(view: Corners, errors: np.ndarray) -> list[float]:
    """The usual error of the printed corners and, if there are any, of the projected ones."""
    kinds = [view.kinds == kind for kind in (Kind.OWN, Kind.ON_PRINT)]
    return [float(np.median(np.hypot(*errors[kind].T))) for kind in kinds if kind.any()]
