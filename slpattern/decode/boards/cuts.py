"""Where the edges of the markers and of their bits lie on this print, measured on many corners together.

A board that was printed from a picture of whole pixels has uneven bits, and markers that are off centre. A
stated size may be a little wrong too. All markers share such errors, which would move every corner.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np

from slpattern.compute.kernels import ArrayOf, entry, inline
from slpattern.compute.simd import LANES, broadcast, load, store
from slpattern.compute.threads import Span, share_out
from slpattern.decode.boards.cholesky import cholesky
from slpattern.decode.boards.corner import Corner, Corners, Picture
from slpattern.decode.boards.fit import (
    MARKED_TERMS,
    OFFSET,
    System,
    Workspace,
    add_priors,
    fit_corner,
    noise_of,
    own_workspace,
    write_equations,
    write_terms,
)
from slpattern.decode.boards.window import (
    LEVEL,
    SLOPE,
    VALUE,
    Window,
    blurred_step,
    cut_at,
    draw,
    sample,
    whole_blur,
)
from slpattern.decode.detect.pyramid import Pyramid

# How far the cuts are expected to lie from the design, in squares.
_OFF_CENTRE = 0.01
_RESIZED = 0.05
_UNEVEN = 0.006
_MOST_MOVE = 0.25  # of the narrowest tile, in one step, so that the cuts stay in order
_EXPLAINED = 12.0  # times the variance of noise: real cameras give 2 to 11, and rounded markers 20 and more
_SAMPLES = 32
_SHARE_CORNERS = 4  # fewer are done before another thread wakes


def improve_cuts(
    pyramid: Pyramid, picture: Picture, designed: np.ndarray, corners: np.ndarray, threads: int
) -> tuple[Picture, float]:
    """The picture after one Gauss–Newton step for its cuts, in which each corner's own unknowns are free.

    Also how far single markers lie from there, in squares, as far as noise does not explain it. OpenCV rounds
    each marker to whole pixels by itself.
    """
    cuts = designed[0, 1:].astype(float)
    count = 2 * len(cuts)
    equations = np.zeros((len(corners), count + 1, count + 1))

    def write(span: Span) -> None:
        _write_cut_equations(own_workspace(pyramid, picture), corners[slice(*span)], equations[slice(*span)])

    share_out(write, len(corners), _SHARE_CORNERS, threads)
    sums = equations.sum(axis=0)
    covariance = (
        _OFF_CENTRE**2 + _RESIZED**2 * np.outer(cuts - 0.5, cuts - 0.5) + _UNEVEN**2 * np.eye(len(cuts))
    )
    prior = np.kron(np.eye(2), np.linalg.inv(covariance))
    normal = sums[:count, :count] + np.triu(sums[:count, :count], 1).T
    step = np.linalg.solve(
        normal + prior, sums[:count, count] - prior @ (picture.cuts - designed)[:, 1:].ravel()
    )
    if not np.isfinite(step).all():
        return picture, 0.0
    step = np.pad(step.reshape(2, -1), ((0, 0), (1, 0)))
    narrowing = -np.diff(step, append=0) / np.diff(picture.cuts, append=1)
    step *= _MOST_MOVE / max(narrowing.max(), _MOST_MOVE)
    return picture._replace(cuts=(picture.cuts + step).astype(np.float32)), _scatter(equations)


def marker_size(picture: Picture) -> float:
    """A marker's side in squares."""
    return float(np.mean(picture.cuts[:, -1] - picture.cuts[:, 1]))


def _scatter(equations: np.ndarray) -> float:
    """From the shift of all cuts along an axis that each corner by itself would ask for."""
    half = equations.shape[1] // 2
    excess = []
    for axis in (slice(0, half), slice(half, -1)):
        block = equations[:, axis, axis]
        weights = np.maximum(2 * block.sum(axis=(1, 2)) - block.trace(axis1=1, axis2=2), 1e-9)
        shifts = equations[:, axis, -1].sum(axis=1) / weights
        squares = weights * (shifts - np.average(shifts, weights=weights)) ** 2
        excess.append((squares.mean() - _EXPLAINED) / weights.mean())
    return float(np.sqrt(2 * max(*excess, 0)))  # each corner shows the mean of two markers


@entry
def _write_cut_equations(
    work: Workspace, corners: Corners, equations: Annotated[np.ndarray, ArrayOf(np.float64, 3)]
) -> None:
    """The upper half of each corner's normal equations for the cuts; the last column is the right side."""
    window, system = work.windows[0], work.systems[0]
    count = MARKED_TERMS + equations.shape[1] - 1
    for index in range(len(corners)):
        corner = corners[index]
        fit_corner(work, corner, _SAMPLES, 1, 0.0)
        sample(work.pyramid, corner, window)
        draw(work.picture, corner, window)
        write_terms(window, corner, count, system)
        _write_cut_terms(work.picture, corner, window, system)
        write_equations(window.rows * window.row_vectors, count, system)
        noise = noise_of(corner, window)
        add_priors(corner, noise, MARKED_TERMS, system)
        cholesky(system.normal, MARKED_TERMS, count + 1)
        for i in range(equations.shape[1]):
            for j in range(i, equations.shape[1]):
                equations[index, i, j] = system.normal[MARKED_TERMS + i, MARKED_TERMS + j] / noise


@inline
def _write_cut_terms(picture: Picture, corner: Corner, window: Window, system: System) -> None:
    """After `write_terms`: the derivative by each cut but the first, which is the square's own edge."""
    side = picture.cuts.shape[1]
    blur = whole_blur(corner, window)[0]
    top, left = (corner.v - 1) * side, (corner.u - 1) * side
    for row in range(window.rows):
        block, lane = row // LANES, row % LANES
        for i in range(window.row_vectors):
            index = row * window.row_vectors + i
            slope = load(window.drawn, (index, VALUE)) * (2 * corner.response) + 1
            slope *= load(system.terms, (index, OFFSET))
            for cut in range(1, side):
                along_u = along_v = broadcast(0.0)
                for tile in (cut, cut + side):
                    distance = cut_at(picture, corner, 0, tile)
                    if window.u[i, 0] - 3 * blur < distance < window.u[i, LANES - 1] + 3 * blur:
                        rise = 0.0
                        for strip in range(2 * side):
                            share = (
                                window.edges[strip, block, LEVEL, lane]
                                - window.edges[strip + 1, block, LEVEL, lane]
                            )
                            if share:
                                rise += share * (
                                    picture.greys[top + strip, left + tile]
                                    - picture.greys[top + strip, left + tile - 1]
                                )
                        along_u -= blurred_step(load(window.u, i) - distance, blur)[1] * rise
                    step = load(window.strips, (tile, i, LEVEL)) - load(window.strips, (tile - 1, i, LEVEL))
                    along_v -= step * window.edges[tile, block, SLOPE, lane]
                store(system.terms, (index, MARKED_TERMS + cut - 1), along_u * slope)
                store(system.terms, (index, MARKED_TERMS + side + cut - 2), along_v * slope)
