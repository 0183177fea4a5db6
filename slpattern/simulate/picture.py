"""Another tool's target, so that it can be photographed exactly as a pattern is."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

import numpy as np

from slpattern.errors import InputError


@dataclass(frozen=True, eq=False)
class Picture:
    """Any chessboard-like picture, such as a ChArUco board, to print or project in place of a `Spec`.

    `image` is 2-D uint8, 0 for black and 255 for white, and shows exactly `cols` × `rows` cells with no
    margin. Its inner corners have the IDs 0, 1, 2… row by row, as ours and OpenCV's do. It is printed at
    `cell_mm`, and projected pixel for pixel in the middle of the frame.
    """

    image: np.ndarray
    _: KW_ONLY
    cols: int
    rows: int
    cell_mm: float = 10.0

    def __post_init__(self) -> None:
        if not isinstance(self.image, np.ndarray) or self.image.ndim != 2 or self.image.dtype != np.uint8:
            raise InputError("the image of a Picture must be a 2-D array of uint8")
        if min(self.cols, self.rows) < 2 or not self.cell_mm > 0:
            raise InputError("a Picture needs at least 2×2 cells, and cell_mm above 0")

    @property
    def cells(self) -> tuple[int, int]:
        """(cols, rows)."""
        return self.cols, self.rows
