"""Corners of scenes whose depth is known, from rigs that are no longer what their files say.

They are projected with OpenCV's own lens model, and share no code with the test of the rig.
"""

from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

import slpattern as sl

SCENES = ("hills", "plane", "two depths", "small")


def random_rig(random):
    """With a baseline of 120 to 300 mm in any direction, and a projector that is aimed at 1 m."""
    camera = _lens(random, (1280, 960), random.uniform(1100, 1700), 0, -0.12)
    projector = _lens(random, (1280, 720), random.uniform(1400, 2000), random.choice([0, 330]), 0.04)
    angle = random.choice([0, np.pi, np.pi / 2, random.uniform(0, 2 * np.pi)]) + random.normal(0, 0.1)
    position = random.uniform(120, 300) * np.array([np.cos(angle), np.sin(angle), random.normal(0, 0.1)])
    middle = projector.unproject(np.divide(projector.size, 2))
    rotation = Rotation.align_vectors(middle, (0, 0, 1000) - position)[0].as_matrix()
    return sl.Rig(camera, projector, rotation, -rotation @ position)


def _lens(random, size, focal, offset_px, k1):
    cx, cy = np.divide(size, 2) + random.normal(0, 8, 2)
    matrix = [[focal, 0, cx], [0, focal, cy + offset_px], [0, 0, 1]]
    return sl.Camera(size, matrix, [k1 * random.random(), 0, *random.normal(0, 5e-4, 2), 0])


def seen(rig, spec, scene, random, frame=None, sigma=0.05):
    """The detection, and the true point of each ID. The projector shows its frame under the homography."""
    cols, rows = spec.cells
    cells = np.stack(np.meshgrid(np.arange(1.0, cols), np.arange(1.0, rows)), axis=-1).reshape(-1, 2)
    pixels = spec.to_units(cells)[:, None]
    pixels = pixels if frame is None else cv2.perspectiveTransform(pixels, np.array(frame, float))
    rays = cv2.undistortPoints(pixels, rig.projector.matrix, rig.projector.distortion)[:, 0]
    beams = np.column_stack([rays, np.ones(len(rays))]) @ rig.rotation
    u, v = (cells / spec.cells - 0.5 + random.uniform(-0.15, 0.15, 2)).T
    facing = np.array([*random.normal(0, 0.2, 2), 1])
    origin = rig.projector_in_camera
    reach = (random.uniform(850, 1150) - origin @ facing) / (beams @ facing)
    on_subject = np.hypot(u * cols / rows, v) < 0.22
    relief = {
        "hills": 60 * np.sin(9 * u + random.uniform(0, 6)) * np.cos(5 * v),
        "plane": 0,
        "two depths": -200 * on_subject,
        "small": np.where(on_subject, 400 * (3 * u * u + v * v), np.nan),
    }[scene]
    points = origin + (reach + relief)[:, None] * beams
    still = np.zeros(3)
    xy = cv2.projectPoints(points, still, still, rig.camera.matrix, rig.camera.distortion)[0][:, 0]
    xy += random.normal(0, sigma / np.sqrt(2), xy.shape)
    shown = _inside(xy, rig.camera) & _inside(pixels[:, 0], rig.projector)
    found = sl.Detection(spec.pattern, rig.camera.size, cells[shown], xy[shown], np.full(shown.sum(), sigma))
    return found, points


def _inside(pixels, lens):
    return ((pixels > 0) & (pixels < np.subtract(lens.size, 1))).all(axis=1)


def bumped(rig, device, turn_deg, shift_mm=(0, 0, 0)):
    """The device turns about its lens and shifts, along the camera's axes."""
    turn = Rotation.from_rotvec(turn_deg, degrees=True).as_matrix()
    if device == "camera":
        rotation = rig.rotation @ turn
        position = turn.T @ (rig.projector_in_camera - shift_mm)
    else:
        rotation = rig.rotation @ turn.T
        position = rig.projector_in_camera + shift_mm
    return replace(rig, rotation=rotation, translation_mm=-rotation @ position)


def refocused(rig, device, share):
    lens = getattr(rig, device)
    return replace(rig, **{device: replace(lens, matrix=lens.matrix * (1 + share * np.diag([1, 1, 0])))})


def roughly_calibrated(rig, random, error_px):
    """With errors of both lenses' centres and distortions, which a turn makes up for as far as it can."""
    for device in ("camera", "projector"):
        lens = getattr(rig, device)
        focal = lens.matrix[0, 0]
        corner = np.hypot(*lens.size) / 2 / focal
        dx, dy = random.normal(0, 4 * error_px, 2)
        matrix = lens.matrix + np.array([[1, 0, 0], [0, 1, 0], [0, 0, 0]]) * random.normal(0, 2 * error_px)
        matrix[:2, 2] += dx, dy
        scales = 2 * error_px / focal * np.array([corner**-3, corner**-5, corner**-2 / 4, corner**-2 / 4, 0])
        wrong = replace(lens, matrix=matrix, distortion=lens.distortion + random.normal(0, scales))
        grid = np.stack(np.meshgrid(*(np.linspace(0, side, 9) for side in lens.size)), axis=-1).reshape(-1, 2)
        turn = Rotation.align_vectors(wrong.rays(grid), lens.rays(grid))[0].as_matrix()
        if device == "camera":
            rig = replace(rig, camera=wrong, rotation=rig.rotation @ turn.T)
        else:
            rig = replace(
                rig, projector=wrong, rotation=turn @ rig.rotation, translation_mm=turn @ rig.translation_mm
            )
    return rig


def keystone(size, share, vertical=True):
    """The homography that draws one edge in by this share of its length, and shortens the frame to match."""
    width, height = size
    frame = np.float32([[0, 0], [width, 0], [width, height], [0, height]])
    inwards = [[1, 1.4], [-1, 1.4], [0, 0], [0, 0]] if vertical else [[1.4, 1], [0, 0], [0, 0], [1.4, -1]]
    return cv2.getPerspectiveTransform(frame, frame + np.float32(np.multiply(inwards, size) * share / 2))


def any_way(random, length):
    vector = random.normal(size=3)
    return length * vector / np.linalg.norm(vector)
