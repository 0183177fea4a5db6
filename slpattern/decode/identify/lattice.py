"""Corners by their place (u, v), and what the known ones say about the next."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np

from slpattern.compute.kernels import ArrayOf, Bytes2D, inline, kernel
from slpattern.decode.fit.corner import CORNER, STEP_U, STEP_V, Corners, in_pixels

# What growth has made of a place.
UNTRIED = 0
UNSEEN = 1  # nothing there looks like a corner
REFUTED = 2  # a corner, but its marks belong to another ID
DOUBTED = 3  # a corner, but too little speaks for its ID
ACCEPTED = 4

ALONE = 1  # the number of a grower that has the lattice to itself

SITE = np.dtype(
    [
        ("expected", np.complex64),  # where it was last looked for
        ("evidence", np.float32),  # of the corner's marks for this ID
        ("margin", np.float32),  # the evidence that growth has in hand here
        ("innovation", np.float32),  # the square of the cells by which it lay from where it was expected
        ("next_queued", np.int32),
        ("state", np.int8),
        ("accepted_by", np.int8),  # the number of a grower, or 0
        ("parents", np.int8),  # its accepted neighbours when it was last tried
        ("queued", np.bool_),
        ("clean", np.bool_),  # whether nothing but noise spoilt its fit
    ],
    align=True,
)
Site = Annotated[Any, SITE]
Sites = Annotated[np.ndarray, ArrayOf(SITE, 2)]


class Lattice(NamedTuple):
    """Each array is indexed by [v, u]. Places in the two outer rings are never tried."""

    codes: Bytes2D
    """The marks that each corner should have."""
    sites: Sites
    corners: Corners
    """Valid where the state is above UNSEEN."""


def new_lattice(codes: np.ndarray) -> Lattice:
    return Lattice(codes, np.zeros(codes.shape, SITE), np.empty(codes.shape, CORNER))


@inline
def is_known(site: Site, grower: int) -> bool:
    """Whether a grower may build on a corner: not on one that another is finding at the same time."""
    by = site.accepted_by
    return (by == grower) | (by == ALONE) | ((grower == ALONE) & (by != 0))


@kernel
def predict(lattice: Lattice, u: int, v: int, grower: int) -> None:
    """Give a corner the place, warp and imaging that its neighbours suggest; the cleanest count most."""
    corner, site = lattice.corners[v, u], lattice.sites[v, u]
    weight, point, step_u, step_v = 0.0, 0j, 0j, 0j
    uu, vv, uv, response, noise, contrast = 0.0, 0.0, 0.0, 0.0, 0.0, np.inf
    site.parents, site.margin = 0, 0
    for k in range(4):
        du, dv = STEP_U[k], STEP_V[k]
        if not is_known(lattice.sites[v - dv, u - du], grower):
            continue
        parent = lattice.corners[v - dv, u - du]
        along, across, trust = _steps_from(lattice, u - du, v - dv, du, dv, grower)
        weight += trust
        point += (parent.point + along) * trust
        step_u += (along * du - across * dv) * trust
        step_v += (along * dv + across * du) * trust
        uu, vv, uv = uu + trust * parent.blur_uu, vv + trust * parent.blur_vv, uv + trust * parent.blur_uv
        response, noise = response + trust * parent.response, noise + trust * parent.noise
        contrast, corner.polarity = min(contrast, parent.contrast), -parent.polarity
        site.parents += 1
        site.margin = max(site.margin, lattice.sites[v - dv, u - du].margin)
    share = 1 / weight
    corner.point, corner.step_u, corner.step_v = point * share, step_u * share, step_v * share
    corner.bend_uu = corner.bend_vv = corner.bend_uv = 0
    corner.blur_uu, corner.blur_vv, corner.blur_uv = uu * share, vv * share, uv * share
    corner.response, corner.noise, corner.contrast = response * share, noise * share, contrast


@inline
def _steps_from(
    lattice: Lattice, u: int, v: int, du: int, dv: int, grower: int
) -> tuple[complex, complex, float]:
    """The step (du, dv) from the corner (u, v), the step a quarter turn from that, and the trust they
    deserve.

    A step that the row beside has already taken is the best guide: it holds even on a cylinder.
    """
    corners, sites, parent = lattice.corners, lattice.sites, lattice.corners[v, u]
    along, along_weight = in_pixels(parent, complex(du, dv)) * 0.1, 0.1
    across, across_weight = in_pixels(parent, complex(-dv, du)) * 0.3, 0.3
    for side in (-1, 1):
        i, j = u - side * dv, v + side * du
        if is_known(sites[j, i], grower):
            across += (corners[j, i].point - parent.point) * side
            across_weight += 1
            if is_known(sites[j + dv, i + du], grower):
                along += corners[j + dv, i + du].point - corners[j, i].point
                along_weight += 1
    if is_known(sites[v - dv, u - du], grower):
        along += (parent.point - corners[v - dv, u - du].point) * 0.2
        along_weight += 0.2
    trust = along_weight / (parent.misfit**2 + 0.01)
    return along * (1 / along_weight), across * (1 / across_weight), trust
