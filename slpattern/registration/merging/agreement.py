"""The views that the others contradict."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from slpattern.geometry.motion import transform
from slpattern.registration.merging.adjustment import Adjusted
from slpattern.registration.merging.views import View
from slpattern.registration.surfaces.shapes.samples import robust_sigma

_LEAST_SPREAD = 0.15  # of the expected misses, which are generous
_SAME = 6.0  # standard deviations within which a view agrees with the consensus
_WITNESSES = 16  # other views that a view's sight is compared with
_EMPTY_BY = 2.0  # patches: how far a camera must have seen past a point
_NOTABLE = 0.03  # of a view's surface: the rims of sound scans differ on about 0.01
_UNUSUAL = 4.0  # times the share that the usual view differs on


def differing_shares(views: Mapping[int, View], adjusted: Adjusted) -> dict[int, float]:
    """For each view, the share of its surface that the others put elsewhere, or saw through."""
    seen = adjusted.heights
    scores = abs(adjusted.misses) / np.sqrt(seen.variances)
    limit = _SAME * max(robust_sigma(scores), _LEAST_SPREAD)
    count = len(adjusted.poses)
    beside = np.bincount(seen.views, scores > limit, count)
    shared = np.maximum(np.bincount(seen.views, minlength=count), 1)
    return {
        index: float(beside[position] / shared[position] + _seen_through(index, views, adjusted.poses))
        for position, index in enumerate(adjusted.poses)
    }


def outliers(shares: Mapping[int, float]) -> list[int]:
    """Those that differ far more than is usual. A view that differs makes its neighbours differ a little."""
    limit = max(_NOTABLE, _UNUSUAL * np.median(list(shares.values())), max(shares.values()) / 2)
    return [index for index, share in shares.items() if share > limit]


def _seen_through(index: int, views: Mapping[int, View], poses: Mapping[int, np.ndarray]) -> float:
    """The share of a view that two others saw through. One alone may be the view that is wrong."""
    patches = views[index].coarse
    others = [each for each in poses if each != index]
    against = np.zeros(len(patches))
    for other in others[:: len(others) // (_WITNESSES + 1) + 1]:
        xyz = transform(np.linalg.inv(poses[other]) @ poses[index], patches.xyz)
        if sight := views[other].sight:
            against += sight.clearance(xyz) > _EMPTY_BY * views[index].patches.pitch
    return float(np.mean(against >= min(2, max(len(others), 1))))
