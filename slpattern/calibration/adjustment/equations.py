"""The normal equations.

Views touch each other only through the shared parameters, so each has a small block.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from slpattern.calibration.adjustment.problem import CornerModel, Prediction

_ROWS_AT_A_TIME, _VIEWS_AT_A_TIME = 100_000, 16


class Fields:
    """Bases side by side: from all coefficients to all nodes, and back."""

    def __init__(self, bases: Sequence[np.ndarray]) -> None:
        nodes, columns = np.cumsum([(0, 0), *(basis.shape for basis in bases)], axis=0).T
        self.nodes = int(nodes[-1])
        self.size = int(columns[-1])
        self.parts = [(slice(*nodes[n : n + 2]), slice(*columns[n : n + 2]), b) for n, b in enumerate(bases)]

    def at_nodes(self, coefficients: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros(0), *(basis @ coefficients[span] for _, span, basis in self.parts)])

    def from_nodes(self, rows: np.ndarray) -> np.ndarray:
        """Derivatives (·, nodes) as derivatives by the coefficients."""
        return np.hstack([rows[:, :0], *(rows[:, nodes] @ basis for nodes, _, basis in self.parts)])


@dataclass(frozen=True, eq=False)
class Equations:
    """JᵀJ and Jᵀe of the weighted errors e, without the priors.

    Most of a field's coefficients are never needed, so their part of JᵀJ stays at the nodes, where it is
    sparse.
    """

    columns: np.ndarray
    """(K,) the shared parameters that these are for: the plain ones, and then those of `fields`."""
    fields: Fields
    plain_rows: np.ndarray
    """(·, K)."""
    at_nodes: sparse.csr_array
    shared_gradient: np.ndarray
    own: np.ndarray
    """(V, P, P)."""
    own_gradient: np.ndarray
    coupling: np.ndarray
    """(V, P, K)."""
    _known_rows: dict[int, np.ndarray] = field(default_factory=dict)

    def rows(self, chosen: np.ndarray) -> np.ndarray:
        """Of the shared parameters' JᵀJ."""
        plain = len(self.plain_rows)
        known = self._known_rows
        known |= enumerate(self.plain_rows)
        missing = np.setdiff1d(chosen, list(known)) - plain
        for nodes, span, basis in self.fields.parts:
            if len(own := missing[(missing >= span.start) & (missing < span.stop)]):
                rows = self.fields.from_nodes((self.at_nodes[nodes].T @ basis[:, own - span.start]).T)
                known |= zip(own + plain, np.hstack([self.plain_rows[:, own + plain].T, rows]), strict=True)
        return np.array([known[row] for row in chosen.tolist()]).reshape(len(chosen), len(self.columns))

    @cached_property
    def diagonal(self) -> np.ndarray:
        of_fields = (np.einsum("ij,ij->j", b, self.at_nodes[n, n] @ b) for n, _, b in self.fields.parts)
        return np.concatenate([self.plain_rows.diagonal(), *of_fields])

    def times(self, step: np.ndarray) -> np.ndarray:
        """The shared parameters' JᵀJ, times a vector."""
        plain, rest = np.split(step, [len(self.plain_rows)])
        through_nodes = self.fields.from_nodes((self.at_nodes @ self.fields.at_nodes(rest))[None])[0]
        return np.append(self.plain_rows @ step, plain @ self.plain_rows[:, len(plain) :] + through_nodes)

    def change(self, shared_step: np.ndarray, own_step: np.ndarray) -> tuple[float, float]:
        """The linear and the quadratic part of what a step does to the sum of squares."""
        step = shared_step[self.columns]
        pull = 2 * self.coupling @ step + (self.own @ own_step[..., None])[..., 0]
        linear = 2 * (self.shared_gradient @ step + (self.own_gradient * own_step).sum())
        return float(linear), float(step @ self.times(step) + (pull * own_step).sum())


class Accumulator:
    """Adds up the equations of sightings. It is quickest with the views in order."""

    def __init__(self, model: CornerModel, views: int, wanted: np.ndarray) -> None:
        """`wanted` (K,) says which of the shared parameters count."""
        fields = Fields(model.bases)
        own = model.own.size
        self._plain = model.shared.size - fields.size
        self._columns = np.flatnonzero(wanted)
        chosen = ((basis, wanted[self._plain :][span]) for _, span, basis in fields.parts)
        self._fields = Fields([basis if each.all() else basis[:, each] for basis, each in chosen])
        nodes = fields.nodes
        width = self._plain + 1  # the last of the plain columns holds the errors
        self._plain_plain = np.zeros((width, width))
        self._plain_node = np.zeros((width, nodes))
        self._own_own = np.zeros((views, own, own))
        self._own_plain = np.zeros((views, own, width))
        self._own_field = np.zeros((views, own, self._fields.size))
        self._node_node = sparse.csr_array((nodes, nodes))
        self._waiting_rows: list[sparse.csr_array] = []
        self._waiting_views: dict[int, np.ndarray] = {}

    def add(self, view: int, seen: Prediction, errors: np.ndarray, weights: np.ndarray) -> None:
        used = np.flatnonzero(weights)
        scale = weights[used, None, None]
        own = seen.by_own.shape[2]
        columns = np.append(seen.columns, self._plain)
        rows = np.dstack([seen.by_own, seen.by_shared, errors[..., None]])[used] * scale
        rows = rows.reshape(-1, rows.shape[2])
        products = rows.T @ rows
        self._own_own[view] += products[:own, :own]
        self._own_plain[view][:, columns] += products[:own, own:]
        self._plain_plain[np.ix_(columns, columns)] += products[own:, own:]
        if not (seen.nodes.size and self._fields.size):
            return
        by_nodes = self._sparse(seen.by_nodes[used] * scale, seen.nodes[used])
        products = (by_nodes.T @ rows).T
        self._plain_node[columns] += products[own:]
        self._waiting_views[view] = self._waiting_views.get(view, 0) + products[:own]
        self._waiting_rows.append(by_nodes)
        waiting_rows = sum(each.shape[0] for each in self._waiting_rows)
        if waiting_rows > _ROWS_AT_A_TIME or len(self._waiting_views) > _VIEWS_AT_A_TIME:
            self._catch_up()

    def finish(self) -> Equations:
        self._catch_up()
        plain = self._columns[self._columns < self._plain]
        rows = np.hstack([self._plain_plain[:, plain], self._fields.from_nodes(self._plain_node)])
        return Equations(
            columns=self._columns,
            fields=self._fields,
            plain_rows=rows[plain],
            at_nodes=self._node_node,
            shared_gradient=rows[-1],
            own=self._own_own,
            own_gradient=self._own_plain[..., -1],
            coupling=np.dstack([self._own_plain[..., plain], self._own_field]),
        )

    def _sparse(self, values: np.ndarray, nodes: np.ndarray) -> sparse.csr_array:
        starts = np.arange(0, values.size + 1, nodes.shape[1])
        shape = (2 * len(nodes), self._fields.nodes)
        matrix = sparse.csr_array((values.ravel(), nodes.repeat(2, axis=0).ravel(), starts), shape)
        matrix.eliminate_zeros()
        return matrix

    def _catch_up(self) -> None:
        if self._waiting_rows:
            rows = sparse.vstack(self._waiting_rows, format="csr")
            views = list(self._waiting_views)
            self._node_node = self._node_node + (rows.T @ rows).tocsr()
            by_fields = self._fields.from_nodes(np.vstack(list(self._waiting_views.values())))
            self._own_field[views] += by_fields.reshape(len(views), -1, self._fields.size)
            self._waiting_rows, self._waiting_views = [], {}
