"""The steps that every calibration takes after its fit: dropping views that disagree, and summing up."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from slpattern.calibration.adjustment.solver import BundleFit
from slpattern.calibration.adjustment.uncertainty import assess, variance
from slpattern.calibration.corners import CornerKind
from slpattern.calibration.diagnosis.coverage import Coverage
from slpattern.calibration.diagnosis.residuals import residual_parts
from slpattern.calibration.diagnosis.rim import RimFault, rim_fault
from slpattern.calibration.diagnosis.shape import BoardReport
from slpattern.calibration.diagnosis.verdict import GOOD, LensReport, Remark, Verdict, judge
from slpattern.calibration.fitting import estimate, flexes, normals, scene_of, usual_shape, without_views
from slpattern.calibration.inputs import GivenBoard
from slpattern.calibration.model.board import FLEX, STRETCH
from slpattern.calibration.model.drift import DISTORTION, SHIFT, ZOOM
from slpattern.calibration.model.scene import BOARD_POSE, PROJECTOR, lens_blocks
from slpattern.calibration.projection import LensUncertainty, sample
from slpattern.calibration.results import ViewFit
from slpattern.calibration.selection import LEAST_VIEWS, Selection
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import pose_matrix
from slpattern.geometry.residuals import rms
from slpattern.progress import Progress

_OUTLYING_MEDIANS = 4.0  # a view that fits this much worse than the usual one has a fault of its own
_HARMLESS_PX = 0.15  # the least that is called a fault, however well the others fit
_RIM = 95  # a percentile of the error of projection
_SHARED_BIAS = 0.2  # of the corners' noise
_ON_BOARD = (CornerKind.PRINTED, CornerKind.ON_PRINT, CornerKind.BESIDE_PRINT)
_LIT = _ON_BOARD[1:]


def outlying_misfits(fit: BundleFit) -> np.ndarray:
    """(V,) by how many pixels each view disagrees with the rest; 0 if it does not."""
    sightings = fit.problem.sightings
    misfits = np.zeros(len(fit.state.own))
    for key in {(s.camera, s.kind) for s in sightings if s.kind in (CornerKind.PRINTED, CornerKind.ON_PRINT)}:
        own = [n for n, s in enumerate(sightings) if (s.camera, s.kind) == key]
        usual = np.array([np.median(np.hypot(*fit.errors[n].T)) for n in own])
        stated = np.array([np.median(sightings[n].corners.sigma) for n in own])
        limit = _OUTLYING_MEDIANS * np.median(usual) * np.maximum(stated / np.median(stated), 1)
        np.maximum.at(
            misfits, [sightings[n].view for n in own], usual * (usual > np.maximum(limit, _HARMLESS_PX))
        )
    return misfits


def without_outlying_views(
    fit: BundleFit, selection: Selection, causes: str, progress: Progress, *, rough: bool = False
) -> BundleFit:
    """The fit without views that disagree with the rest. Its views are `selection.used`, before and after."""
    misfits = outlying_misfits(fit)
    outlying = misfits > 0
    if not outlying.any() or (~outlying).sum() < LEAST_VIEWS:
        return fit
    indices = np.array(selection.used)[outlying].tolist()
    for index, misfit in zip(indices, misfits[outlying], strict=True):
        why = f"it disagrees with the other views by {misfit:.2f} px"
        selection.leave_out(index, Finding("view_disagrees", why, misfit_px=misfit))
    text = f"Take again: {selection.listed(indices)}, left out as {misfits.max():.2g} px off. {causes}"
    selection.advice.append(Finding("views_disagree", text, views=indices))
    return without_views(fit, outlying, progress, rough=rough)


class Review:
    """What the user is told of a fit, whose views are `selection.used`.

    Lenses go by their numbers in its scene.
    """

    def __init__(
        self,
        fit: BundleFit,
        selection: Selection,
        given: GivenBoard,
        progress: Progress,
        misfits_px: Sequence[float] = (),
    ) -> None:
        self._fit = fit
        self._given = given
        self._misfits_px = dict(enumerate(misfits_px))
        self.selection = selection
        self.scene = scene_of(fit)
        self.estimate = estimate(fit)
        self.uncertainty = assess(fit, progress, unknowable=(ZOOM, SHIFT, DISTORTION))
        self.rig_covariance = None
        if PROJECTOR in self.scene.lenses:  # before the bias is added, which a scan's corners share
            self.rig_covariance = self.uncertainty.joined(np.append(*map(self.scene.columns, (0, PROJECTOR))))
        for number in self.scene.lenses.keys() - {*self.scene.known, PROJECTOR}:
            self._add_bias(number)
        flex_mm = float(np.sqrt((fit.own(FLEX) ** 2).sum(axis=1).mean())) if flexes(fit) else 0.0
        seen = self.scene.board.seen
        nodes_mm = self.estimate.board_at(seen.nodes)
        stretch_sigma = 2 * fit.evidence[STRETCH].error  # one side grows, and the other shrinks
        self._shape = BoardReport(seen, nodes_mm, self.scene.board.lattice.pitch_mm, flex_mm, stretch_sigma)
        self.board = given.with_shape(usual_shape(fit))

    def deviations(self, columns: np.ndarray, gradients: np.ndarray | None = None) -> list[float]:
        """Of some shared parameters, or of quantities with these gradients by them."""
        rows = np.eye(len(columns)) if gradients is None else gradients
        return np.sqrt(variance(self.uncertainty.of(columns), rows)).tolist()

    def lens_uncertainty(self, number: int) -> LensUncertainty:
        covariances = self.uncertainty.of(self.scene.shared.columns(*lens_blocks(number)))
        anchors = sample(np.vstack(self._seen(number)))
        return LensUncertainty(
            self.estimate.lenses[number], covariances, anchors, self._misfits_px.get(number, 0.0)
        )

    def lens(self, number: int, name: str, *, must_be_covered: bool = True) -> LensReport:
        lens = self.estimate.lenses[number]
        camera = max(number, 0)
        kinds = _LIT if number == PROJECTOR else (CornerKind.PRINTED,)
        chosen = self._chosen(camera, kinds)
        focal = self.deviations(self.scene.columns(number)[:2]) / lens.matrix.diagonal()[:2]
        views = sorted({self._fit.problem.sightings[n].view for n in chosen})
        return LensReport(
            name=name,
            camera=lens,
            focal_share=float(focal.max()),
            projection_px=self.lens_uncertainty(number).percentile_px(),
            rim_px=self.lens_uncertainty(number).percentile_px(_RIM),
            coverage=Coverage.of(self._seen(number), lens.size, lens),
            normals=normals(self._fit)[views] @ self.estimate.camera_from_first(camera)[:3, :3].T,
            residuals=residual_parts(self._fit, kinds, camera),
            held_out_px=self._held_out_px(chosen),
            outlier_share=float(1 - np.concatenate([self._fit.weights[n] > 0 for n in chosen]).mean()),
            image_size=self.estimate.lenses[camera].size,
            rim=self._rim_fault(number),
            must_be_covered=must_be_covered,
        )

    def held_out_px(self) -> float:
        """Over the corners of all views."""
        return self._held_out_px(
            [n for n, s in enumerate(self._fit.problem.sightings) if s.kind in _ON_BOARD]
        )

    def verdict(self, lenses: Sequence[LensReport], remarks: Sequence[Remark]) -> Verdict:
        advice = (*self.selection.advice, *self._shape.advice(self._given.remedy_for_stretch))
        notes = [Remark(GOOD, finding) for finding in advice]
        return judge(
            lenses, self.held_out_px(), [*remarks, *notes], [self._shape.sentence(beside_advice=True)]
        )

    def of_camera(self, number: int) -> dict[str, Any]:
        """The fields of a `Calibration` that are alike for every camera."""
        lens = self.estimate.lenses[number]
        by_view = self._by_view(self._chosen(number, _ON_BOARD))
        columns = self.scene.shared.columns(*lens_blocks(number))
        used = self.selection.used
        return {
            "camera": lens,
            "parameters": lens.parameters,
            "uncertainty": dict(zip(lens.parameters, self.deviations(columns), strict=True)),
            "held_out_px": self._held_out_px(self._chosen(number, _ON_BOARD)),
            "views": tuple(self._view(used[view], each) for view, each in by_view.items()),
            "left_out": self.selection.left_out,
            "names": tuple(self.selection.names),
            "board": self.board,
            "_shape": self._shape,
            "_lens": self.lens_uncertainty(number),
        }

    def _rim_fault(self, number: int) -> RimFault | None:
        """A projector's residuals are in the camera's pixels, so only a fold shows."""
        chosen = [] if number == PROJECTOR else self._chosen(number, (CornerKind.PRINTED,))
        pixels = np.vstack(
            [np.zeros((0, 2)), *(self._fit.problem.sightings[n].corners.pixels for n in chosen)]
        )
        residuals = np.vstack([np.zeros((0, 2)), *(self._fit.errors[n] for n in chosen)])
        return rim_fault(self.estimate.lenses[number], pixels, residuals)

    def _add_bias(self, number: int) -> None:
        """Corners share a slight bias, which no number of them averages out. A focal length takes it up."""
        lens = self.estimate.lenses[number]
        focal = self.scene.columns(number)[:2]
        radius = rms((np.vstack(self._seen(number)) - lens.matrix[:2, 2]) / lens.matrix.diagonal()[:2])
        bias_px = _SHARED_BIAS * residual_parts(self._fit, camera=number).noise_px
        self.uncertainty.covariances[:, focal[:, None], focal] += (bias_px / radius) ** 2

    def _view(self, index: int, chosen: Sequence[int]) -> ViewFit:
        fit = self._fit
        first = fit.problem.sightings[chosen[0]]
        first_from_plane = pose_matrix(fit.own(BOARD_POSE)[first.view])
        return ViewFit(
            index,
            self.selection.names[index],
            self._given.view_as_given(first.corners),
            self.estimate.camera_from_first(first.camera) @ first_from_plane @ self._given.plane_from_board,
            np.vstack([fit.problem.sightings[n].corners.pixels for n in chosen]),
            np.vstack([fit.errors[n] for n in chosen]),
            np.concatenate([fit.weights[n] > 0 for n in chosen]),
            self._held_out_px(chosen),
        )

    def _chosen(self, camera: int, kinds: Collection[CornerKind]) -> list[int]:
        return [
            n for n, s in enumerate(self._fit.problem.sightings) if s.camera == camera and s.kind in kinds
        ]

    def _by_view(self, chosen: Sequence[int]) -> dict[int, list[int]]:
        views: dict[int, list[int]] = {}
        for n in chosen:
            views.setdefault(self._fit.problem.sightings[n].view, []).append(n)
        return views

    def _seen(self, number: int) -> list[np.ndarray]:
        """For each view, where in a lens's own image the corners are that were used."""
        lit = number == PROJECTOR
        used = {
            n: self._fit.problem.sightings[n].corners[self._fit.weights[n] > 0]
            for n in self._chosen(max(number, 0), _LIT if lit else _ON_BOARD)
        }
        groups = self._by_view(list(used)).values()
        return [np.vstack([used[n].sources if lit else used[n].pixels for n in each]) for each in groups]

    def _held_out_px(self, chosen: Sequence[int]) -> float:
        return rms(np.vstack([self.uncertainty.held_out[n][self._fit.weights[n] > 0] for n in chosen]))
