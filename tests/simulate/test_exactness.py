"""Photographs against a brute-force rendering: 256 point samples a pixel, of shapes given by formula."""

import numpy as np
import pytest
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import gaussian_filter, laplace

import slpattern as sl
from slpattern import simulate
from slpattern.simulate.relief import Relief
from slpattern.simulate.texture import Texture

SIZE = (128, 96)
FINE = 16
BLUR_PX = 0.6
CLEAN = simulate.Habits(noise=0, gamma=1, blur_px=BLUR_PX, exposure=0.98, defocus_px=0, room_light=0)


def on_plane(camera, pose):
    """Where the ray of each pixel meets the plane z = 0 of `pose`, in the camera's frame."""
    rays = camera.unproject(np.indices(SIZE).T)
    return rays * ((pose[:3, 3] @ pose[:3, 2]) / (rays @ pose[:3, 2]))[..., None]


def finely(coordinates):
    """Two maps at 16×16 points a pixel, jittered so that no edge runs along a row of them."""
    y, x = ((np.arange(side * FINE) + 0.5) / FINE - 0.5 for side in SIZE[::-1])
    rows, cols = np.arange(SIZE[1]), np.arange(SIZE[0])
    maps = np.array([RectBivariateSpline(rows, cols, plane.T)(y, x) for plane in coordinates.T], np.float32)
    down, across = np.random.default_rng(0).random((2, len(y), len(x)), np.float32) - 0.5
    return maps + down * np.gradient(maps, axis=1) + across * np.gradient(maps, axis=2)


def look_up(array, x, y):
    return array[y.astype(int).clip(0, array.shape[0] - 1), x.astype(int).clip(0, array.shape[1] - 1)]


def shifts_px(photo, samples):
    """By how much the photograph is shifted against the samples, in the 11×11 pixels around each corner."""
    half = samples.reshape(SIZE[1] * 2, FINE // 2, SIZE[0] * 2, FINE // 2).mean(axis=(1, 3))
    reference = gaussian_filter(half, BLUR_PX * 2).reshape(SIZE[1], 2, SIZE[0], 2).mean(axis=(1, 3))
    y, x = np.indices(reference.shape)
    terms = np.dstack(
        [
            reference,
            *np.gradient(reference)[::-1],
            x**0,
            reference * x,
            reference * y,
            x,
            y,
            laplace(reference),
        ]
    )
    shifts = []
    for col, row in np.rint(photo.truth.image_points).astype(int):
        if 8 < col < SIZE[0] - 8 and 8 < row < SIZE[1] - 8:
            near = np.s_[row - 5 : row + 6, col - 5 : col + 6]
            fit = np.linalg.lstsq(terms[near].reshape(121, -1), photo.image[near].ravel(), rcond=None)[0]
            shifts.append(fit[1:3] / (fit[0] + fit[4] * col + fit[5] * row))
    return np.array(shifts)


def check(shifts):
    assert len(shifts) > 20
    assert abs(shifts.mean(axis=0)).max() < 0.002
    assert np.sqrt((shifts**2).sum(axis=1).mean()) < 0.007  # the point samples' own noise is 0.003 to 0.004


def corner_of_the_view(camera):
    """A small image that keeps the strongest distortion of a large one."""
    return sl.Camera(SIZE, camera.matrix, camera.distortion, model=camera.model)


@pytest.mark.parametrize(("fisheye", "cell_px"), [(False, 12), (False, 4), (True, 10)])
def test_a_printed_pattern(fisheye, cell_px):
    camera = corner_of_the_view(simulate.example_camera((640, 480), fisheye=fisheye))
    spec = sl.Spec.for_paper("A3", cell_mm=4, cols=60, rows=60)
    board = simulate.place(spec, camera, cell_px=cell_px, tilt_deg=30, turn_deg=23)
    pose = board.camera_from_surface
    u, v = finely((on_plane(camera, pose) - pose[:3, 3]) @ pose[:3, :2] / 4)
    symbols = spec.pattern.symbols
    white = (np.floor(u) + np.floor(v)) % 2
    white = np.where(np.hypot(u % 1 - 0.5, v - v.round()) < 1 / 6, look_up(symbols & 1, u, v.round()), white)
    white = np.where(np.hypot(u - u.round(), v % 1 - 0.5) < 1 / 6, look_up(symbols >> 1, u.round(), v), white)
    check(shifts_px(simulate.photograph(camera, board, habits=CLEAN), white))


def test_a_projected_pattern():
    rig = simulate.example_rig(camera_size=(640, 480), projector_size=(640, 360))
    matrix = rig.camera.matrix - [[0, 0, 130], [0, 0, 130], [0, 0, 0]]
    rig = sl.Rig(
        sl.Camera(SIZE, matrix, rig.camera.distortion), rig.projector, rig.rotation, rig.translation_mm
    )
    beam, wall = sl.Spec.for_projector((640, 360), cell_px=12), simulate.wall(tilt_deg=25)
    points = on_plane(rig.camera, wall.camera_from_surface)
    x, y = finely(rig.projector.project(points @ rig.rotation.T + rig.translation_mm))
    light = look_up((beam.render() / 255) ** 2.2, x + 0.5, y + 0.5)
    check(shifts_px(simulate.photograph(rig, wall, projected=beam, habits=CLEAN), light))


def test_a_ray_that_clips_the_edge_of_a_block_ends_there():
    heights = np.zeros((200, 200), np.float32)
    heights[:, :100] = 100  # its top ends at x = 99
    block = Relief(np.eye(4), Texture.of(np.ones((1, 1)), (200, 200), 1), heights, 1.0)
    heights[0, 0] = 131  # so that the march does not begin at the top
    on_top = np.linspace(90, 98.7, 60)
    rays = np.array([on_top + 200, np.zeros(60), np.full(60, 900)])
    assert block.meet(np.array([-200.0, 100, -1000]), rays).reach == pytest.approx(1, abs=1e-5)
