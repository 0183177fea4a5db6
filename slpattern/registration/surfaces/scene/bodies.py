"""Telling things apart by the gaps and the creases between them."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from slpattern.registration.surfaces.shapes.patches import Patches

GAP = 2.2
"""In pitches: patches that are farther apart do not touch."""

_LINKS = 8
_CREASE = 0.35  # radians by which a hollow turns over a patch's radius, where one thing rests on another
_SHALLOW = 0.25  # a curtain or a couch is less deep than this share of its width
_FLAT, _FLAT_SHARE = 0.012, 0.2  # a patch's sag over its radius; three quarters of a torso have over 0.045
_BULGE = 0.08  # the mean tilt of its normals away from its middle; a chest has 0.2 or more


def bodies_of(patches: Patches) -> np.ndarray:
    """(N,) the number of each patch's body, from 0. A patch in a crease goes to the nearest."""
    uu, uv, vv = patches.quadrics[:, 3:].T
    smooth = (uu + vv + np.hypot(uu - vv, uv)) * patches.radii < _CREASE
    cores = patches[smooth] if smooth.sum() > _LINKS else patches
    gaps, neighbours = cores.tree.query(cores.xyz, _LINKS)
    first, rank = np.nonzero(gaps < GAP * patches.pitch)
    links = coo_array((np.ones(len(first)), (first, neighbours[first, rank])), shape=(len(cores),) * 2)
    return connected_components(links, directed=False)[1][cores.tree.query(patches.xyz)[1]]


def is_background(rest: Patches, body: Patches) -> bool:
    """Whether what stayed looks like the surroundings of a body that moved, however large it is."""
    return len(rest) > _LINKS and (_is_furniture(rest) or _is_screen(rest, body))


def _is_furniture(rest: Patches) -> bool:
    """Like a fixture, it has flat faces."""
    return bool(np.mean(np.linalg.norm(rest.quadrics[:, 3:], axis=1) * rest.radii < _FLAT) > _FLAT_SHARE)


def _is_screen(rest: Patches, body: Patches) -> bool:
    """Like a curtain or a couch, it is behind the body, wide and shallow, and does not bulge."""
    variances, axes = np.linalg.eigh(np.cov(rest.xyz.T))
    spreads, offset = np.sqrt(variances.clip(0)), (body.centre - rest.centre) @ axes
    normals, places = rest.normals @ axes, (rest.xyz - rest.centre) @ axes
    bulges = (normals * places).mean(axis=0)[1:] > _BULGE * spreads[1:]
    is_behind = offset[0] * normals[:, 0].mean() > -spreads[0] and (abs(offset[1:]) < 2 * spreads[1:]).all()
    return bool(is_behind and spreads[0] < _SHALLOW * spreads[1] and not bulges.any())
