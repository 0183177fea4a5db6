"""Why there is no model, and what to beware of in one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np

from slpattern.geometry.findings import Finding
from slpattern.measuring.topology import shells_of
from slpattern.registration.merging.adjustment import Adjusted
from slpattern.registration.merging.model import Model
from slpattern.registration.merging.placing import Placement
from slpattern.registration.merging.views import View

NOTHING_ENCLOSED = Finding("nothing_enclosed", "the scans enclose no space; scan the subject from more sides")

_FEATURE_REMEDY = "Fix unequal lumps of putty all round it, or scan it with placed rigs"
_UNIT_MISTAKE = 8.0  # views of one thing differ in size by less
_SMALLEST_PLAUSIBLE_MM = 1.0  # a view of a person, in metres, has a smaller radius
_DOUBTFUL, _HOPELESS = 0.03, 0.2  # of the usual view: the share that differs from the others
_LOOSE = 3.0  # times the scans' own noise
_TOO_LOOSE = 0.01  # of a view's size
_MUCH_FILLED = 0.3


def empty(scan: object) -> Finding:
    """Why a scan shows no subject."""
    if reason := getattr(scan, "reason", ""):
        return Finding("empty_scan", f"it is empty: {reason}")
    return Finding("empty_scan", "it has too few points on a surface, apart from any wall or table")


def changed(share: float) -> Finding:
    text = f"it differs from the others on {share:.0%} of its surface, so the subject moved or changed"
    return Finding("changed", text, share=share)


def nothing_to_merge(left_out: Mapping[int, Finding]) -> Finding:
    return Finding("no_surface", f"no scan shows a surface. Of the first: {left_out[0]}")


def why_not_placed(placement: Placement, views: Mapping[int, View]) -> Finding | None:
    """None if enough views have a place that is beyond doubt."""
    codes = Counter(each.code for each in placement.left_out.values())
    in_doubt = codes["slides"] + codes["symmetric"]
    if not codes or (len(placement.poses) > 1 and in_doubt < len(placement.poses)):
        return None
    if codes["slides"] > codes["symmetric"]:
        shapes = Counter(
            each.values["shape"] for each in placement.left_out.values() if each.code == "slides"
        )
        shape = shapes.most_common(1)[0][0]
        text = (
            f"the subject slides on itself as {shape} does, so its scans cannot be placed. {_FEATURE_REMEDY}"
        )
        return Finding("slides", text, shape=shape)
    if in_doubt:
        text = f"the subject is symmetric, so its scans fit in more than one place. {_FEATURE_REMEDY}"
        return Finding("symmetric", text)
    text = "no two scans fit together. The subject must be rigid, and each scan share a third with another"
    if codes["fits_loosely"]:
        text += ". If they do, check the rig's calibration"
    sizes = [each.patches.size for each in views.values()]
    if max(sizes) > _UNIT_MISTAKE * min(sizes):
        text += f". One is {max(sizes) / min(sizes):,.0f} times as large as another, so check their units"
    return Finding("no_overlap", text)


def why_not_rigid(
    views: Mapping[int, View], adjusted: Adjusted, shares: Mapping[int, float]
) -> Finding | None:
    """None unless most views contradict the others."""
    share = float(np.median(list(shares.values())))
    size = np.median([views[index].patches.size for index in shares])
    if share > _HOPELESS:
        how = f"contradict each other on {share:.0%} of their surface"
    elif adjusted.misfit_mm > max(_LOOSE * _noise(views, adjusted), _TOO_LOOSE * size):
        how = f"lie {adjusted.misfit_mm:.2g} mm apart all over"
    else:
        return None
    text = (
        f"the scans {how}. The subject moved or changed its shape, or a rig's calibration or place is wrong"
    )
    return Finding("scans_contradict", text, share=share, rms_mm=adjusted.misfit_mm)


def _noise(views: Mapping[int, View], adjusted: Adjusted) -> float:
    return float(np.median([views[index].patches.noise for index in adjusted.poses]))


def warnings_on(
    model: Model, views: Mapping[int, View], adjusted: Adjusted, shares: Mapping[int, float]
) -> tuple[Finding, ...]:
    warnings = [
        Finding("left_out", f"Scan {index} was left out: {why}.", scan=index, why=why.code)
        for index, why in model.left_out.items()
    ]
    if (usual := float(np.median(list(shares.values())))) > _DOUBTFUL:
        text = f"The scans differ on {usual:.0%} of their surface, which moved and is blurred."
        warnings.append(Finding("scans_differ", text, share=usual))
    noise = _noise(views, adjusted)
    if model.rms_mm > _LOOSE * noise:
        text = (
            f"The scans lie {model.rms_mm:.2g} mm apart all over, where their noise is {noise:.2g} mm. "
            "Check the rig's calibration, and that the subject is rigid."
        )
        warnings.append(Finding("loose_fit", text, rms_mm=model.rms_mm, noise_mm=noise))
    if model.filled_share > _MUCH_FILLED:
        text = f"{model.filled_share:.0%} of the surface was never seen, so the volume is a guess."
        warnings.append(Finding("much_filled", text, share=model.filled_share))
    if (pieces := int(shells_of(model.mesh.triangles).max()) + 1) > 1:
        text = f"The model is in {pieces} separate pieces: nothing was seen to join them."
        warnings.append(Finding("several_pieces", text, pieces=pieces))
    if max(each.patches.size for each in views.values()) < _SMALLEST_PLAUSIBLE_MM:
        size = float(np.ptp(model.mesh.points_mm, axis=0).max())
        text = f"The model is only {size:.3g} mm long. If the scans are in metres, state that unit."
        warnings.append(Finding("tiny_mesh", text, size_mm=size))
    return tuple(warnings)
