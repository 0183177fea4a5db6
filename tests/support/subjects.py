"""Shapes to align, and quick scans of them: true depths with noise like a scan's, and no photograph."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from slpattern import simulate
from slpattern.geometry.mesh import Mesh
from slpattern.geometry.motion import transform, turn_deg
from slpattern.geometry.rays import pixel_rays
from slpattern.scanning.surface import Surface
from slpattern.simulate.freestanding import Freestanding
from slpattern.simulate.relief import Relief
from slpattern.simulate.surface import nearest_reach
from slpattern.simulate.texture import Texture

RIG = simulate.example_rig(camera_size=(400, 300))
CENTRE = np.array([0.0, 0.0, 1000.0])
NOISE_MM = 0.06
STILL = np.eye(4)

_SIDE_MM, _BASE_MM = 600, 1060
X_MM, Y_MM = np.meshgrid(*[np.arange(_SIDE_MM + 1.0) - _SIDE_MM / 2] * 2)
_DISPARITY_MM = 348_000  # depth times disparity, in steps of an eighth of a pixel
_STEEPEST = 4.0  # a slope of 76°
# Each block of the machined part: its foot's x and y ranges, its top's height at x = y = 0, and two slopes.
_BLOCKS = (
    ((-150, 150), (-100, 100), 30, 0, 0),
    ((-120, -20), (-70, 60), 75, 0.1, 0.15),
    ((20, 120), (-10, 80), 95, -0.3, 0),
)
_DRAFT = 1.5  # the slope of their sides


def relief(heights):
    """Heights on a grid of millimetres about the camera's axis, on a wall."""
    pose = np.eye(4)
    pose[:3, 3] = (-_SIDE_MM / 2, -_SIDE_MM / 2, _BASE_MM)
    paint = Texture.of(np.full((1, 1), 0.85), (_SIDE_MM, _SIDE_MM), 0.85)
    return Relief(pose, paint, np.pad(heights[1:-1, 1:-1].clip(0), 1).astype(np.float32), 1.0)


def dome(half_width, half_height, height, x=0, y=0):
    return height * np.sqrt((1 - ((X_MM - x) / half_width) ** 2 - ((Y_MM - y) / half_height) ** 2).clip(0))


def bump(x, y, half_width, half_height, height):
    return height * np.exp(-(((X_MM - x) / half_width) ** 2) - ((Y_MM - y) / half_height) ** 2)


def pebble(seed):
    """A smooth lump, another for each seed."""
    random = np.random.default_rng(seed)
    outline = dome(*random.uniform(130, 200, 2), 1)
    bumps = (
        bump(*random.uniform(-140, 140, 2), *random.uniform(25, 70, 2), random.uniform(-18, 18))
        for _ in range(14)
    )
    return relief(outline * (80 + sum(bumps)))


def _torso():
    whole = simulate.torso()
    heights = whole.heights_mm.copy()
    heights[:130] = heights[-130:] = 0
    return replace(whole, heights_mm=heights)


def _face():
    features = [
        (0, 5, 13, 30, 24),
        (-32, -25, 18, 11, -9),
        (32, -25, 18, 11, -9),
        (0, 52, 26, 7, 6),
        (8, 85, 25, 16, 9),
    ]
    return relief(dome(85, 120, 1) * (85 + sum(bump(*each) for each in features)))


def _part():
    tops = [
        np.minimum(
            top + by_x * X_MM + by_y * Y_MM,
            60 * (top > 30) / 2
            + _DRAFT * np.minimum.reduce([X_MM - x[0], x[1] - X_MM, Y_MM - y[0], y[1] - Y_MM]),
        )
        for x, y, top, by_x, by_y in _BLOCKS
    ]
    return relief(np.maximum.reduce(tops))


_SHAPES = {
    "torso": _torso,
    "face": _face,
    "part": _part,
    "pebble": lambda: pebble(0),
    "plate": lambda: relief(
        (abs(X_MM) < 200) * (abs(Y_MM) < 150) * (60 + bump(70, 30, 22, 14, 12) + bump(-90, -50, 12, 20, 9))
    ),
    "plane": lambda: relief((abs(X_MM) < 200) * (abs(Y_MM) < 150) * 60.0),
    "sphere": lambda: relief(dome(120, 120, 120)),
    "cylinder": lambda: relief(dome(100, np.inf, 100) * (abs(Y_MM) < 200)),
    "ripples": lambda: relief(
        (abs(X_MM) < 240) * (abs(Y_MM) < 160) * (60 + 6 * np.sin(X_MM / 10) + 6 * np.sin(Y_MM / 13))
    ),
    "curtain": lambda: relief(30 + 20 * np.sin(X_MM / 40 + np.sin(Y_MM / 150)) + 8 * np.sin(X_MM / 23)),
}


@cache
def shape(name):
    return _SHAPES[name]()


def motion(shift_mm=(0, 0, 0), angles_deg=(0, 0, 0), about=CENTRE):
    """moving_from_reference, in the convention of `Alignment`."""
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_euler("xyz", angles_deg, degrees=True).as_matrix()
    matrix[:3, 3] = np.add(about, shift_mm) - matrix[:3, :3] @ about
    return matrix


def random_motion(random, most_deg=45.0, most_mm=100.0):
    """In any direction, and evenly up to these."""
    axis, way = (each / np.linalg.norm(each) for each in random.normal(size=(2, 3)))
    turn = Rotation.from_rotvec(axis * random.uniform(0, most_deg), degrees=True)
    return motion(way * random.uniform(0, most_mm), turn.as_euler("xyz", degrees=True))


def placed(subject, move=STILL):
    return Freestanding.of(shape(subject) if isinstance(subject, str) else subject, move)


def wall(distance_mm=1300, tilt_deg=0, move=STILL):
    plane = simulate.wall(distance_mm=distance_mm, tilt_deg=tilt_deg)
    return replace(plane, camera_from_surface=move @ plane.camera_from_surface)


@np.errstate(invalid="ignore")
def quick_scan(*things, seed=0, noise_mm=NOISE_MM, rig=RIG):
    """Half of the noise's variance is shared by neighbouring pixels. Steep places and rims are lost."""
    sideways = pixel_rays(rig.camera).transpose(2, 0, 1)
    depth = nearest_reach(things, np.zeros(3), np.concatenate([sideways, np.ones_like(sideways[:1])]))
    slopes = np.hypot(*np.gradient(depth)) * rig.camera.matrix[0, 0] / depth
    white, smooth = np.random.default_rng(seed).normal(size=(2, *depth.shape))
    smooth = cv2.GaussianBlur(smooth, (0, 0), 1.5)
    depth = np.where(
        slopes < _STEEPEST, depth + noise_mm * (white + smooth / smooth.std()) / np.sqrt(2), np.nan
    )
    return Surface(
        rig, depth.astype(np.float32), np.where(np.isnan(depth), np.nan, noise_mm).astype(np.float32)
    )


def depth_camera_points(*things, seed=0, rig=RIG):
    """Bare points as a consumer's depth camera gives them: noise and steps that grow as the square of depth.

    At one metre, the noise is 1.2 mm and a step 2.9 mm.
    """
    points = quick_scan(*things, noise_mm=0, rig=rig).points_mm.astype(float)
    disparities = _DISPARITY_MM / points[:, 2] + np.random.default_rng(seed).normal(0, 0.3, len(points))
    return points * (_DISPARITY_MM / np.rint(disparities) / points[:, 2])[:, None]


def cropped(surface, kept):
    """With only those of its points."""
    depth = surface.depth_mm.copy()
    depth[surface.valid] = np.where(kept, depth[surface.valid], np.nan)
    return replace(surface, depth_mm=depth)


def half_shared(reference, moving, move, random):
    """Both cut to two thirds of the subject, from opposite ends, so that half of each is in the other."""
    angle = random.uniform(0, 2 * np.pi)
    way = np.array([np.cos(angle), np.sin(angle), 0])
    before, after = reference.points_mm @ way, transform(np.linalg.inv(move), moving.points_mm) @ way
    low, high = np.percentile(before, [100 / 3, 200 / 3])
    return cropped(reference, before < high), cropped(moving, after > low)


def part_as_designed():
    """The machined part as CAD has it: three closed blocks of twelve triangles."""
    points, triangles = [], []
    for x, y, top, by_x, by_y in _BLOCKS:
        foot = 30.0 * (top > 30)
        sides = [((-_DRAFT, 0), x[0]), ((0, -_DRAFT), y[0]), ((_DRAFT, 0), x[1]), ((0, _DRAFT), y[1])]
        planes = [(*slope, 1, foot + sum(slope) * edge) for slope, edge in sides]
        for lid in ((0, 0, 1, foot), (-by_x, -by_y, 1, top)):
            for index in range(4):
                meeting = np.array([planes[index], planes[(index + 1) % 4], lid])
                points.append(np.linalg.solve(meeting[:, :3], meeting[:, 3]))
        quads = [(0, 1, 2, 3), (7, 6, 5, 4), *((k, k + 4, (k + 1) % 4 + 4, (k + 1) % 4) for k in range(4))]
        triangles += [
            np.take(quad, half) + len(points) - 8 for quad in quads for half in ((0, 1, 2), (0, 2, 3))
        ]
    return Mesh(np.array(points) * (1, 1, -1) + (0, 0, _BASE_MM), np.array(triangles))


def error(reference_from_moving, move, points):
    """Millimetres, as a root mean square over points of the reference, and degrees."""
    left = reference_from_moving @ move
    return float(np.sqrt(np.square(transform(left, points) - points).sum(axis=1).mean())), turn_deg(left)


@cache
def points_of(name):
    """True points of a shape at rest, over which an error is taken."""
    return quick_scan(placed(name), noise_mm=0).points_mm[::7]


def true_axes(move, about):
    angles = Rotation.from_matrix(move[:3, :3]).as_euler("xyz", degrees=True)
    return np.append(transform(move, about) - about, angles)


def scores(found, move):
    """(6,) each axis's error over its sigma."""
    _, values, sigmas, _ = zip(*found.axes(), strict=True)
    return (values - true_axes(move, found.about_mm)) / sigmas
