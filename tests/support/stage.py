"""Detections made from known geometry with OpenCV's own projection, plus noise."""

from dataclasses import replace

import cv2
import numpy as np
from scipy.optimize import least_squares

import slpattern as sl
from slpattern import simulate


class Stage:
    board = sl.Spec.for_paper("A4", cell_mm=15)
    beam = sl.Spec.for_projector((1280, 720), cell_px=32, member=1)
    camera = simulate.example_camera((960, 720))
    rig = simulate.example_rig()

    def __init__(self, seed=0):
        self.random = np.random.default_rng(seed)

    def seen(self, spec, camera, points_mm, sigma=0.03):
        """The detection of a pattern whose inner corners are at these points; NaN ones are hidden."""
        angles = np.arctan2(np.hypot(*points_mm[:, :2].T), points_mm[:, 2])
        shown = angles < np.radians(100 if camera.model == "fisheye" else 63)
        pixels = self.project(camera, points_mm[shown])
        inside = ((pixels > 0) & (pixels < np.subtract(camera.size, 1))).all(axis=1)
        sigmas = np.broadcast_to(sigma, len(points_mm))[shown][inside]
        noisy = pixels[inside] + self.random.normal(size=(len(sigmas), 2)) * sigmas[:, None] / np.sqrt(2)
        return sl.Detection(spec.pattern, camera.size, self.lattice(spec)[shown][inside], noisy, sigmas)

    @staticmethod
    def project(camera, points):
        """OpenCV's fisheye stops at 90°, so that one is written out."""
        if camera.model != "fisheye" and len(points):
            return cv2.projectPoints(points, np.zeros(3), np.zeros(3), camera.matrix, camera.distortion)[
                0
            ].reshape(-1, 2)
        off_axis = np.hypot(*points[:, :2].T)
        angle = np.arctan2(off_axis, points[:, 2])
        radius = angle * np.polyval([*camera.distortion[::-1], 1], angle**2)
        return (
            points[:, :2] * (radius / off_axis)[:, None] * camera.matrix.diagonal()[:2] + camera.matrix[:2, 2]
        )

    def misses(self, camera, truth, pixels=None):
        """(N, 2) where a calibration puts the true rays, after the best turn."""
        pixels = self.grid(truth) if pixels is None else pixels
        rays = truth.rays(pixels)

        def after(turn):
            return (self.project(camera, rays @ cv2.Rodrigues(turn)[0]) - pixels).ravel()

        return least_squares(after, np.zeros(3), x_scale=1e-3).fun.reshape(-1, 2)

    def error_px(self, camera, truth=None):
        return np.sqrt(2 * np.mean(self.misses(camera, truth or self.camera) ** 2))

    @staticmethod
    def grid(camera):
        pixels = np.stack(
            np.meshgrid(*(np.linspace(0.05 * n, 0.95 * n, 12) for n in camera.size)), -1
        ).reshape(-1, 2)
        return pixels[camera.rays(pixels)[:, 2] > np.cos(np.radians(100))]

    @staticmethod
    def lattice(spec):
        cols, rows = spec.cells
        return np.stack(np.meshgrid(np.arange(1.0, cols), np.arange(1.0, rows)), axis=-1).reshape(-1, 2)

    def printed(self, placed, camera=None, sigma=0.03):
        return self.seen(self.board, camera or self.camera, placed.points_mm(self.lattice(self.board)), sigma)

    def views(self, count=10, camera=None, sigma=0.03, **options):
        camera = camera or self.camera
        boards = simulate.calibration_poses(self.board, camera, count, **options)
        return [self.printed(board, camera, sigma) for board in boards]

    def moments(self, cameras, poses, boards, sigma=0.03):
        """What each camera, at its pose from the first, sees of the front of each board."""
        found = {name: [] for name in cameras}
        for board in boards:
            for name, camera in cameras.items():
                own = replace(board, camera_from_surface=poses[name] @ board.camera_from_surface)
                eye = own.own_point(np.zeros(3)) - (*np.divide(own.size_mm, 2), 0)
                facing = -eye[2] > 0.4 * np.linalg.norm(eye)
                found[name].append(
                    self.printed(own, camera, sigma)
                    if facing
                    else sl.Detection(self.board.pattern, camera.size)
                )
        return found

    def beams(self, rig):
        """The projector's centre, and the direction of each corner's beam, in the camera's frame."""
        pixels = self.beam.to_units(self.lattice(self.beam))
        rays = cv2.undistortPoints(pixels[:, None], rig.projector.matrix, rig.projector.distortion)
        return -rig.rotation.T @ rig.translation_mm, np.c_[
            rays.reshape(-1, 2), np.ones(len(pixels))
        ] @ rig.rotation

    def on_depths(self, depths_mm, rig=None):
        """Where the beams reach these values of z."""
        origin, beams = self.beams(rig or self.rig)
        return origin + beams * ((depths_mm - origin[2]) / beams[:, 2])[:, None]

    def projected(self, placed, rig, margin_mm=40, wall_mm=1700, on_print=True, sigma=0.08):
        turn, shift = placed.camera_from_surface[:3, :3], placed.camera_from_surface[:3, 3]
        half = np.divide(placed.size_mm, 2)

        def meet(origin, rays):
            points = origin + rays * (turn[:, 2] @ (shift - origin) / (rays @ turn[:, 2]))[:, None]
            if placed.flaws:
                reach = replace(placed, margin_mm=1e3).hit(origin + np.zeros(3), rays.T.copy()).reach
                points = origin + rays * np.where(np.isfinite(reach), reach, np.nan)[:, None]
            return points, (abs(((points - shift) @ turn)[:, :2] - half) - half).max(axis=1)

        points, outside_mm = meet(*self.beams(rig))
        wall = self.on_depths(wall_mm, rig)
        wall[meet(0, wall)[1] < max(margin_mm, 0)] = np.nan
        points = np.where(outside_mm[:, None] > margin_mm, wall, points)
        points[(outside_mm < 5) & (not on_print)] = np.nan
        return self.seen(self.beam, rig.camera, points, sigma)

    def pairs(self, count=8, rig=None, flaws=None, **options):
        rig = rig or self.rig
        boards = simulate.calibration_poses(self.board, rig, count, flaws=flaws)
        return [(self.printed(b, rig.camera), self.projected(b, rig, **options)) for b in boards]

    @staticmethod
    def shifted(found, rows, by):
        points = found.image_points.copy()
        points[rows] += by
        return replace(found, image_points=points)

    @staticmethod
    def part(found, rows):
        return replace(
            found, **{n: getattr(found, n)[rows] for n in ("pattern_points", "image_points", "sigma")}
        )
