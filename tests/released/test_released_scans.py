"""Scans as earlier releases wrote them. Never write these files again: add new ones.

cloud.ply holds `cloud()`. The others hold a plane in 16×12 pixels, whose depth is `DEPTH_MM`.
"""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import slpattern as sl
from slpattern.scanning.cloud import Cloud
from slpattern.scanning.surface import Surface

HERE = Path(__file__).parent
ROW, COL = np.mgrid[:12, :16]
DEPTH_MM = np.where(COL < 14, 1 / (0.001 - 1e-6 * COL), np.nan).astype(np.float32)
POINTS_MM = (np.dstack([(COL - 8) / 100, (ROW - 6) / 100, np.ones_like(ROW)]) * DEPTH_MM[..., None])[COL < 14]
NORMAL = np.array([1e-4, 0, -0.000992]) / np.hypot(1e-4, 0.000992)


def rig():
    camera = sl.Camera((16, 12), [[100, 0, 8], [0, 100, 6], [0, 0, 1]], np.zeros(5))
    return sl.Rig(camera, camera, np.eye(3), [-200, 0, 0])


def cloud():
    ids = np.arange(6)
    uv = np.column_stack([ids % 3, ids // 3]) + 1.0
    points, colours = (
        np.column_stack([10.1 * uv, 1000 + ids / 3]),
        np.arange(18, dtype=np.uint8).reshape(6, 3),
    )
    return Cloud(rig(), points, ids + 70_000, uv, uv, colours, (ids + 1) / 100, 0, 0, "", ())


def surface():
    return Surface(rig(), DEPTH_MM, DEPTH_MM / 10_000)


def test_a_cloud_opens_and_is_still_written_byte_for_byte(tmp_path):
    mesh, made = sl.load_mesh(HERE / "cloud.ply"), cloud()
    assert mesh.points_mm == pytest.approx(made.points_mm) and mesh.sigma_mm == pytest.approx(made.sigma_mm)
    assert np.array_equal(mesh.colours, made.colours) and len(mesh.triangles) == 4
    sl.save_cloud(tmp_path / "cloud.ply", made, mesh=True)
    assert (tmp_path / "cloud.ply").read_bytes() == (HERE / "cloud.ply").read_bytes()


@pytest.mark.parametrize("name", ["surface.ply", "surface.stl", "surface.obj"])
def test_a_surface_opens(name):
    mesh = sl.load_mesh(HERE / name)
    assert len(mesh) == len(POINTS_MM) and len(mesh.triangles) == 2 * 13 * 11
    assert np.linalg.norm(mesh.points_mm - POINTS_MM[:, None], axis=2).min(axis=1).max() < 1e-3
    a, b, c = mesh.points_mm[mesh.triangles.T]
    assert (np.cross(b - a, c - a) @ NORMAL > 0).all()
    if name != "surface.stl":
        assert abs(mesh.normals - NORMAL).max() < 1e-3 and (mesh.colours == 255).all()
    if name == "surface.ply":
        assert mesh.sigma_mm == pytest.approx(POINTS_MM[:, 2] / 10_000)


@pytest.mark.parametrize(
    ("name", "options", "values"),
    [
        ("depth.tif", {}, DEPTH_MM),
        ("depth.npy", {}, DEPTH_MM),
        ("sigma.tif", {"sigma": True}, DEPTH_MM / 10_000),
        ("depth.png", {"units_per_m": 5000}, np.rint(5 * np.nan_to_num(DEPTH_MM)).astype(np.uint16)),
    ],
)
def test_a_map_means_what_it_meant(tmp_path, name, options, values):
    sl.save_depth(tmp_path / name, surface(), **options)
    for path in (HERE / name, tmp_path / name):
        np.testing.assert_array_equal(
            np.load(path) if path.suffix == ".npy" else sl.read_image(path), values, strict=True
        )
        if path.suffix == ".png":
            with Image.open(path) as image:
                assert image.text["units_per_m"] == "5000"
