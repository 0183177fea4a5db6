"""What is adjusted: parameters that all views share, and some of each view's own, in named blocks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from slpattern.calibration.corners import CornerKind, Corners

FIXED, FREE = 0.0, math.inf
"""The two ends of a prior's standard deviation."""


@dataclass(frozen=True)
class Block:
    """Parameters of one kind, with one Gaussian prior about zero."""

    name: str
    size: int
    sigma: float = FREE
    """The prior's standard deviation or, if the data choose that, the most that it can be."""
    chance: float = 0.0
    """If not zero, the data choose: this is how likely the block is to be needed at all."""
    negligible: float = 0.0
    """A large block whose parameters are smaller than this, taken together, is not worth its time."""
    usual: float = 0.0
    """For a block of one parameter that real things often have: its usual size. It keeps a prior of about
    that size for as long as the data cannot tell it from zero."""


class Layout:
    """Blocks, one after the other in a vector."""

    def __init__(self, *blocks: Block) -> None:
        self.blocks = tuple(block for block in blocks if block.size)
        ends = list(accumulate((block.size for block in self.blocks), initial=0))
        self.size = ends[-1]
        self._spans = {block.name: slice(*ends[n : n + 2]) for n, block in enumerate(self.blocks)}

    def __getitem__(self, name: str) -> slice:
        return self._spans[name]

    def __contains__(self, name: str) -> bool:
        return name in self._spans

    def columns(self, *names: str) -> np.ndarray:
        return np.r_[(*(self[name] for name in names if name in self), slice(0))]

    def learned(self) -> Iterator[tuple[Block, slice]]:
        return ((block, self[block.name]) for block in self.blocks if block.chance)

    def first_sigmas(self) -> np.ndarray:
        """Learned blocks start as absent."""
        sigmas = [FIXED if block.chance else block.sigma for block in self.blocks]
        return np.repeat(np.array(sigmas, float), [block.size for block in self.blocks])

    def pack(self, values: Mapping[str, ArrayLike], into: np.ndarray) -> np.ndarray:
        """Write the blocks that this layout has into vectors (..., size)."""
        for name in values.keys() & self._spans.keys():
            into[..., self[name]] = values[name]
        return into

    def unpack(self, vectors: np.ndarray) -> dict[str, np.ndarray]:
        return {name: vectors[..., span] for name, span in self._spans.items()}


class State(NamedTuple):
    """The parameters, and the standard deviations of their priors."""

    shared: np.ndarray
    """(K,)."""
    own: np.ndarray
    """(V, P)."""
    shared_sigma: np.ndarray
    own_sigma: np.ndarray
    """(P,), the same for all views."""


class Sighting(NamedTuple):
    """Corners of one kind that one camera sees in one view."""

    view: int
    corners: Corners
    camera: int = 0
    kind: CornerKind = CornerKind.PRINTED


class Prediction(NamedTuple):
    """Pixels (N, 2), with derivatives (N, 2, ·)."""

    pixels: np.ndarray
    by_own: np.ndarray
    by_shared: np.ndarray
    columns: np.ndarray
    """The shared parameters that `by_shared` is by."""
    by_nodes: np.ndarray
    nodes: np.ndarray
    """(N, ·) for each corner, the nodes that `by_nodes` is by."""

    @classmethod
    def without_nodes(
        cls, pixels: np.ndarray, by_own: np.ndarray, by_shared: np.ndarray, columns: np.ndarray
    ) -> Prediction:
        return cls(pixels, by_own, by_shared, columns, by_own[..., :0], np.zeros((len(pixels), 0), int))


Predictor = Callable[[np.ndarray, Sighting], Prediction]
"""From a view's own parameters."""


class CornerModel(Protocol):
    """Where corners appear.

    The last of the shared parameters may be the coefficients of smooth fields, such as a board's height.
    Each corner depends on a few nodes of a field, and each of `bases` takes a field's coefficients to its
    nodes.
    """

    shared: Layout
    own: Layout

    @property
    def bases(self) -> Sequence[np.ndarray]: ...

    def at(self, shared: np.ndarray) -> Predictor: ...


class Problem(NamedTuple):
    model: CornerModel
    sightings: Sequence[Sighting]


def start(
    model: CornerModel, views: int, shared: Mapping[str, ArrayLike], own: Mapping[str, ArrayLike]
) -> State:
    """A state with these blocks, and zeros in the others."""
    return State(
        model.shared.pack(shared, np.zeros(model.shared.size)),
        model.own.pack(own, np.zeros((views, model.own.size))),
        model.shared.first_sigmas(),
        model.own.first_sigmas(),
    )


def carry(state: State, source: CornerModel, target: CornerModel) -> State:
    """The state of another model, with what the two have in common, and what was learned of its priors."""
    new = start(target, len(state.own), source.shared.unpack(state.shared), source.own.unpack(state.own))
    for old, layout, sigmas, into in (
        (source.shared, target.shared, state.shared_sigma, new.shared_sigma),
        (source.own, target.own, state.own_sigma, new.own_sigma),
    ):
        layout.pack({block.name: sigmas[span] for block, span in old.learned()}, into)
    return new


def node_values(bases: Sequence[np.ndarray], shared: np.ndarray) -> list[np.ndarray]:
    """Each field at its nodes."""
    ends = np.cumsum([0, *(basis.shape[1] for basis in bases)])
    coefficients = shared[len(shared) - ends[-1] :]
    return [basis @ coefficients[ends[n] : ends[n + 1]] for n, basis in enumerate(bases)]
