"""Points with triangles between them, from a scan or from a file."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Mesh:
    """Points in millimetres, with whatever else is known of them. It is falsy when empty."""

    points_mm: np.ndarray
    """(N, 3)."""
    triangles: np.ndarray = field(default_factory=lambda: np.zeros((0, 3), np.int32))
    """(M, 3) indices of points, anticlockwise from outside; none for a bare cloud."""
    _: KW_ONLY
    normals: np.ndarray | None = None
    """(N, 3) unit vectors that point outwards."""
    colours: np.ndarray | None = None
    """(N, 3) RGB uint8."""
    sigma_mm: np.ndarray | None = None
    """(N,) the expected error of each point."""

    def __len__(self) -> int:
        return len(self.points_mm)
