"""The named scenes on which the decoder is measured and tested.

`SCENES["torso"].photograph(seed)` gives an image with its truth, and `SCENES["torso"].spec` what it shows.
The seed chooses the pose, the props and the noise.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.camera import Camera
from slpattern.pattern.spec import Spec
from slpattern.simulate import Board, Habits, Photograph, Picture, Surface

CELL_MM = 10.0
FULL_HD = (1920, 1080)
ORDINARY = Habits(noise=0.01, clutter=True, room_light=0.08)
"""A cheap camera in good light: 1 to 2 grey levels of noise. For projecting, the room is dimmed."""
# A board's middle strays this far from the image's, in shares of the image.
_STRAY = 0.03


def habits(**changes: float | bool) -> Habits:
    """The ordinary camera, with these changes."""
    return replace(ORDINARY, **changes)  # type: ignore[arg-type]


def board_spec(cells: tuple[int, int], member: int = 0) -> Spec:
    """A printed board of (cols, rows)."""
    return sl.Spec.for_paper("A0", cell_mm=CELL_MM, cols=cells[0], rows=cells[1], member=member)


@dataclass(frozen=True)
class Printed:
    """A printed board in front of a cluttered background. The fields are those of `simulate.place`."""

    about: str
    cell_px: float
    _: KW_ONLY
    cells: tuple[int, int] = (36, 26)
    size: tuple[int, int] = (960, 720)
    habits: Habits = ORDINARY
    tilt_deg: float = 25.0
    most_turn_deg: float = 180.0
    fisheye: bool = False
    mirrored: bool = False
    bend_deg: float = 0.0
    crease_deg: float = 0.0
    ink_spread_mm: float = 0.0
    hidden_share: float = 0.0
    peephole_corners: int = 0

    @cached_property
    def spec(self) -> Spec:
        return board_spec(self.cells)

    def photograph(
        self, seed: int, *, shown: Spec | Picture | None = None, crop: tuple[int, int] | None = None
    ) -> Photograph:
        """One view. `shown` takes the place of our pattern, and `crop` keeps that much of the middle."""
        random = np.random.default_rng(seed)
        camera = _camera(self.size, fisheye=self.fisheye)
        board = simulate.place(
            shown or self.spec,
            camera,
            cell_px=self.cell_px,
            tilt_deg=self.tilt_deg,
            tilt_axis_deg=random.uniform(0, 360),
            turn_deg=random.uniform(-1, 1) * self.most_turn_deg,
            centre=tuple(0.5 + random.uniform(-_STRAY, _STRAY, 2)),
            mirrored=self.mirrored,
            bend_deg=self.bend_deg,
            crease_deg=self.crease_deg,
            ink_spread_mm=self.ink_spread_mm,
        )
        cards = self._cards(board, seed)
        return simulate.photograph(_cropped(camera, crop), board, *cards, habits=self.habits, seed=seed)

    def _cards(self, board: Board, seed: int) -> list[Surface]:
        if self.peephole_corners:
            return [simulate.peephole(board, corners=self.peephole_corners)]
        return [simulate.occluders(board, share=self.hidden_share, seed=seed)] if self.hidden_share else []


@dataclass(frozen=True)
class Lit:
    """A projected pattern on a prop about a metre away, seen from 200 mm beside the projector."""

    about: str
    prop: Callable[..., Surface]
    _: KW_ONLY
    projector_cell_px: int = 16
    projector_size: tuple[int, int] = (960, 540)
    size: tuple[int, int] = (960, 720)
    habits: Habits = ORDINARY

    @cached_property
    def spec(self) -> Spec:
        return sl.Spec.for_projector(self.projector_size, cell_px=self.projector_cell_px)

    def photograph(
        self, seed: int, *, shown: Spec | Picture | None = None, crop: tuple[int, int] | None = None
    ) -> Photograph:
        """One view, as in `Printed.photograph`."""
        rig = _rig(camera_size=self.size, projector_size=self.projector_size)
        rig = replace(rig, camera=_cropped(rig.camera, crop))
        prop = self.prop(distance_mm=np.random.default_rng(seed).uniform(950, 1050), seed=seed)
        return simulate.photograph(rig, prop, projected=shown or self.spec, habits=self.habits, seed=seed)


Scene = Printed | Lit

# The virtual camera keeps the rays of the last few camera objects, so views of one scene share theirs.
_camera, _rig = cache(simulate.example_camera), cache(simulate.example_rig)


@cache
def _cropped(camera: Camera, size: tuple[int, int] | None) -> Camera:
    if size is None:
        return camera
    matrix = camera.matrix.copy()
    matrix[:2, 2] -= np.subtract(camera.size, size) // 2
    return replace(camera, size=size, matrix=matrix)


_SMALL = (480, 360)
_WALL = partial(simulate.wall, tilt_deg=20)

KINDS: dict[str, Scene] = {
    "cell-110": Printed("110 px a cell, blur of 4 px", 110, habits=habits(blur_px=4)),
    "cell-40": Printed("18×13 cells of 40 px, which suits every reader", 40, cells=(18, 13)),
    "cell-24": Printed("24 px a cell", 24),
    "cell-12": Printed("12 px a cell", 12),
    "cell-8": Printed("8 px a cell", 8, size=_SMALL),
    "cell-6": Printed("6 px a cell", 6, size=_SMALL),
    "cell-4": Printed("4 px a cell, blur of 0.5 px", 4, size=_SMALL, habits=habits(blur_px=0.5)),
    "cell-3": Printed(
        "3 px a cell, tilted 10°, blur of 0.4 px", 3, size=_SMALL, tilt_deg=10, habits=habits(blur_px=0.4)
    ),
    "tilt-60": Printed("tilted 60°", 20, tilt_deg=60),
    "tilt-75": Printed("tilted 75°", 20, tilt_deg=75),
    "fisheye": Printed("a 130° fisheye, close to the board", 36, cells=(50, 38), tilt_deg=15, fisheye=True),
    "blur": Printed("blur of 2.5 px on 18 px cells", 18, habits=habits(blur_px=2.5)),
    "heavy-blur": Printed("blur of 4 px on 18 px cells", 18, habits=habits(blur_px=4)),
    "motion": Printed("a smear of half a cell", 18, habits=habits(motion_px=9)),
    "dim": Printed("3% of full exposure, JPEG 70", 14, habits=habits(exposure=0.03, jpeg_quality=70)),
    "occluded": Printed("30% hidden by scraps of card", 18, hidden_share=0.3),
    "mirrored": Printed("seen in a mirror", 16, mirrored=True),
    "peephole": Printed("only 5×5 corners show", 20, peephole_corners=5),
    "torso": Lit("projected on a torso and the wall behind it", simulate.torso),
    "skin": Lit(
        "a mottled torso; light spreads 2 mm under its surface",
        partial(simulate.torso, texture=0.4),
        habits=habits(scatter_mm=2, defocus_px=1.2, noise=0.015),
    ),
    "texture": Lit(
        "a torso with blotches that swallow 85% of the light", partial(simulate.torso, texture=0.85)
    ),
    "blocks": Lit("boxes: depth jumps and shadows", simulate.blocks),
    "rods": Lit("rods, 5 to 9 cells thick, before a wall", simulate.rods),
    "dense": Lit("the torso at 5 px a cell", simulate.torso, projector_cell_px=6),
    "1080p-board": Printed("36×26 cells of 36 px in 1920×1080", 36, size=FULL_HD, most_turn_deg=10),
    "1080p-dense": Printed(
        "160×90 cells of 12 px in 1920×1080", 12, cells=(160, 90), size=FULL_HD, tilt_deg=10, most_turn_deg=10
    ),
}
"""One scene for each kind of view."""

HABITS: dict[str, Scene] = {
    "bend": Printed("paper curved through 50°", 20, bend_deg=50),
    "crease": Printed("paper folded by 20°", 20, crease_deg=20),
    "ink-spread": Printed("ink that ran 0.2 mm on 10 mm cells", 20, ink_spread_mm=0.2),
    "sharpening": Printed("an unsharp mask of strength 1.2", 20, habits=habits(sharpen=1.2)),
    "jpeg": Printed("JPEG at quality 50", 20, habits=habits(jpeg_quality=50)),
    "clipping": Printed("white at twice the sensor's range", 20, habits=habits(exposure=2)),
    "demosaic": Printed("a Bayer sensor, interpolated linearly", 20, habits=habits(bayer=True)),
    "phone": Printed(
        "a bent print with spread ink; Bayer, sharpened, slightly clipped, JPEG 85",
        20,
        bend_deg=15,
        ink_spread_mm=0.1,
        habits=habits(bayer=True, sharpen=1, exposure=1.15, jpeg_quality=85, blur_px=0.9),
    ),
    "pixel-grid": Lit(
        "projector pixels of 2.7 camera pixels, with dark borders",
        _WALL,
        projector_cell_px=8,
        projector_size=(320, 180),
        habits=habits(pixel_grid=0.2, defocus_px=0.15),
    ),
    "bounce": Lit("40% of the light comes back to the torso", simulate.torso, habits=habits(bounce=0.4)),
    "glare": Lit("a projector that saturates the camera twice over", _WALL, habits=habits(exposure=2.4)),
}
"""One scene for each thing that real prints, cameras and projectors do."""

SCENES = KINDS | HABITS


def four_boards(members: tuple[int, ...], size: tuple[int, int], seed: int) -> tuple[list[Spec], Photograph]:
    """Boards of 20×14 cells of these members, up to one in each quarter of the image."""
    random = np.random.default_rng(seed)
    camera, specs = _camera(size), [board_spec((20, 14), member) for member in members]
    boards = [
        simulate.place(
            spec,
            camera,
            cell_px=size[1] / 42,
            tilt_deg=20,
            tilt_axis_deg=random.uniform(0, 360),
            turn_deg=random.uniform(-8, 8) + 180 * (index % 2),
            centre=(0.27 + 0.46 * (index % 2), 0.26 + 0.48 * (index // 2)),
        )
        for index, spec in enumerate(specs)
    ]
    return specs, simulate.photograph(camera, *boards, habits=ORDINARY, seed=seed)


def beside_a_mirror(size: tuple[int, int], seed: int) -> tuple[Spec, Photograph]:
    """A board and then its reflection, whose margins nearly touch."""
    camera, spec = _camera(size), board_spec((20, 26))
    board = simulate.place(spec, camera, cell_px=size[0] / 52, tilt_deg=15, centre=(0.28, 0.5))
    reflection = board.reflected(point_mm=(0, 0, 0), normal=(1, 0, 0))
    return spec, simulate.photograph(camera, board, reflection, habits=ORDINARY, seed=seed)


def strangers(size: tuple[int, int], seed: int) -> dict[str, np.ndarray]:
    """Images with none of our patterns in them, of the kinds that stall detectors."""
    random = np.random.default_rng(seed)
    cols, rows = size[0] // 12, size[1] // 12
    foreign = sl.Pattern.from_symbols(random.integers(0, 4, (rows, cols)))
    squares = (np.indices((rows * 2, cols * 2)).sum(axis=0) % 2 * 255).astype(np.uint8)

    def filling(picture: Picture) -> np.ndarray:
        scene = Printed("", size[0] / picture.cols, size=size, tilt_deg=10, most_turn_deg=10)
        return scene.photograph(seed, shown=picture).image

    return {
        "noise": random.integers(0, 256, size[::-1], np.uint8),
        "darkness": random.poisson(1.5, size[::-1]).astype(np.uint8),
        "a plain chessboard, 6 px a cell": filling(Picture(squares, cols=cols * 2, rows=rows * 2)),
        "a foreign code, 12 px a cell": filling(Picture(foreign.render(cell_px=16), cols=cols, rows=rows)),
    }
