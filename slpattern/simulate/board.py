"""A printed board somewhere in front of the camera."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, lru_cache

import cv2
import numpy as np

from slpattern.errors import InputError
from slpattern.pattern.spec import Spec
from slpattern.simulate.flaws import Flaws, flawed_points, meet_flawed
from slpattern.simulate.paper import BentPaper
from slpattern.simulate.picture import Picture
from slpattern.simulate.surface import Hit, Surface, meet_plane
from slpattern.simulate.texture import Texture

PAPER = 1.0
"""Reflectances are relative to white paper."""
INK = 0.06
MARGIN_MM = 10.0
# A pattern is drawn with about this many texels, but never so coarsely that its marks suffer.
_TEXELS = 4e6
_TEXELS_A_CELL = (6, 128)
_NEAR_MM = 10.0  # a ray that misses a flat board by more also misses a flawed one
_BLANK = Texture.of(np.full((1, 1), PAPER), (1.0, 1.0), PAPER)


@dataclass(frozen=True, eq=False)
class Board(Surface):
    """A sheet of paper with a pattern on its front. `place` makes one from how it should look."""

    printed: Spec | Picture
    camera_from_surface: np.ndarray
    """4×4, from millimetres on the board (origin at the pattern's outer corner) to the camera's frame."""
    _: KW_ONLY
    margin_mm: float = MARGIN_MM
    """Blank paper on each side of the pattern."""
    bend_deg: float = 0.0
    """How far the paper curves over the pattern's width; positive bulges towards the camera."""
    crease_deg: float = 0.0
    """The angle of a sharp fold near the middle."""
    ink_spread_mm: float = 0.0
    """How far the ink has run past each edge; negative for a print that is too thin."""
    flaws: Flaws | None = None
    """Slight ones, in place of a bend or a crease."""

    def __post_init__(self) -> None:
        if not isinstance(self.printed, Spec | Picture):
            raise InputError(
                f"a board is printed from a Spec or a Picture, not a {type(self.printed).__name__}"
            )
        if isinstance(self.printed, Spec) and self.printed.unit != "mm":
            raise InputError("this spec is for a projector: give it to photograph() as projected=")
        if self.flaws and (self.bend_deg or self.crease_deg):
            raise InputError("a board has either flaws, or a bend and a crease")
        pose = np.array(self.camera_from_surface, dtype=float)
        if pose.shape != (4, 4) or not np.allclose(pose[:3, :3] @ pose[:3, :3].T, np.eye(3), atol=1e-6):
            raise InputError("a board's pose must be a 4×4 matrix of a rotation and a translation")
        object.__setattr__(self, "camera_from_surface", pose)

    @property
    def cells(self) -> tuple[int, int]:
        """(cols, rows)."""
        return self.printed.cells

    @property
    def size_mm(self) -> tuple[float, float]:
        """(width, height) of the pattern."""
        width, height = self._flat_mm(np.array([self.cells], float))[0]
        return float(width), float(height)

    @property
    def mirrored(self) -> bool:
        """Whether this is a board's image in a mirror."""
        return bool(np.linalg.det(self.camera_from_surface) < 0)

    def points_mm(self, pattern_points: np.ndarray) -> np.ndarray:
        """(N, 3) in the camera's frame, for (N, 2) (u, v) in cells."""
        flat = self._flat_mm(np.asarray(pattern_points, float))
        own = self._paper.points(flat) if self._paper else np.column_stack([flat, np.zeros(len(flat))])
        if self.flaws:
            own = flawed_points(self.flaws, self.size_mm, flat)
        return own @ self.camera_from_surface[:3, :3].T + self.camera_from_surface[:3, 3]

    def reflected(self, *, point_mm: tuple[float, float, float], normal: tuple[float, float, float]) -> Board:
        """This board as it appears in a flat mirror through `point_mm`, in the camera's frame."""
        unit = np.array(normal) / np.linalg.norm(normal)
        mirror = np.eye(4)
        mirror[:3, :3] -= 2 * np.outer(unit, unit)
        mirror[:3, 3] = 2 * (unit @ point_mm) * unit
        return replace(self, camera_from_surface=mirror @ self.camera_from_surface)

    def meet(self, origin: np.ndarray, rays: np.ndarray) -> Hit:
        hit = self._paper.meet(origin, rays) if self._paper else meet_plane(origin, rays)
        if self.flaws:
            hit = meet_flawed(
                self.flaws, self.size_mm, origin, rays, self._cut(hit, self.margin_mm + _NEAR_MM)
            )
        return self._cut(hit, self.margin_mm)

    def coat(self, origin: np.ndarray) -> Texture:
        return _inked(self.printed, self.size_mm, self.ink_spread_mm) if origin[2] < 0 else _BLANK

    @cached_property
    def _paper(self) -> BentPaper | None:
        if not self.bend_deg and not self.crease_deg:
            return None
        return BentPaper.of(self.size_mm, self.margin_mm, self.bend_deg, self.crease_deg)

    def _cut(self, hit: Hit, margin_mm: float) -> Hit:
        half_width, half_height = (side / 2 for side in self.size_mm)
        on_paper = abs(hit.x_mm - half_width) <= half_width + margin_mm
        on_paper &= abs(hit.y_mm - half_height) <= half_height + margin_mm
        hit.reach[~on_paper] = np.inf
        return hit

    def _flat_mm(self, pattern_points: np.ndarray) -> np.ndarray:
        if isinstance(self.printed, Spec):
            return self.printed.to_units(pattern_points)
        return pattern_points * self.printed.cell_mm


@lru_cache(maxsize=4)
def _inked(printed: Spec | Picture, size_mm: tuple[float, float], spread_mm: float) -> Texture:
    if isinstance(printed, Spec):
        fitting = math.isqrt(int(_TEXELS / (printed.pattern.cols * printed.pattern.rows)))
        image = printed.pattern.render(cell_px=int(np.clip(fitting, *_TEXELS_A_CELL)))
    else:
        image = printed.image
    bare = _spread_ink(image.astype(np.float32) / 255, spread_mm * image.shape[1] / size_mm[0])
    return Texture.of(INK + (PAPER - INK) * bare, size_mm, PAPER)


def _spread_ink(bare: np.ndarray, texels: float) -> np.ndarray:
    """Move every edge by `texels`, one at a time; crosses and squares in turn come near to a disc."""
    grow = cv2.erode if texels > 0 else cv2.dilate
    for step in range(math.ceil(abs(texels))):
        shape = cv2.getStructuringElement((cv2.MORPH_CROSS, cv2.MORPH_RECT)[step % 2], (3, 3))
        bare = bare + min(abs(texels) - step, 1) * (grow(bare, shape) - bare)
    return bare
