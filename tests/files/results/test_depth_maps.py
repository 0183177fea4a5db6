"""Depth and sigma as files, read back by other libraries than the one that wrote them."""

import re

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image

import slpattern as sl
from slpattern import simulate
from slpattern.files.results.surfaces import SURFACE_SUFFIXES, save_surface
from slpattern.scanning.surface import Surface

RIG = simulate.example_rig(camera_size=(64, 48))


def slope(near=900.0, far=910.0):
    depth = np.linspace(near, far, 64 * 48, dtype=np.float32).reshape(48, 64)
    depth[10:20, 5:30] = np.nan
    return Surface(RIG, depth, depth / 10_000)


def unchanged(path):
    return cv2.imread(str(path), cv2.IMREAD_UNCHANGED)


@pytest.mark.parametrize("sigma", [False, True])
@pytest.mark.parametrize(
    ("name", "read"),
    [("a.tif", tifffile.imread), ("a.TIFF", unchanged), ("a.tif", sl.read_image), ("a.npy", np.load)],
)
def test_floats_come_back_exactly(tmp_path, name, read, sigma):
    surface = slope()
    sl.save_depth(tmp_path / name, surface, sigma=sigma)
    np.testing.assert_array_equal(
        read(tmp_path / name), surface.sigma_mm if sigma else surface.depth_mm, strict=True
    )


@pytest.mark.parametrize(("scale", "per_mm"), [(None, 1), (5000, 5), (70_000, 70)])
def test_a_png_has_the_nearest_whole_units_and_states_them(tmp_path, scale, per_mm):
    surface = slope()
    sl.save_depth(tmp_path / "a.png", surface, units_per_m=scale)
    units = unchanged(tmp_path / "a.png")
    assert units.dtype == np.uint16 and np.array_equal(units > 0, surface.valid)
    assert np.nanmax(abs(units - surface.depth_mm.astype(float) * per_mm)) <= 0.5
    with Image.open(tmp_path / "a.png") as image:
        assert image.text["units_per_m"] == str(1000 * per_mm)
        assert f"{1 / per_mm:g} mm" in image.text["Description"]


def test_the_ends_of_the_range_fit(tmp_path):
    sl.save_depth(tmp_path / "a.png", slope(0.6, 65_535.4))
    assert unchanged(tmp_path / "a.png")[[0, -1], [0, -1]].tolist() == [1, 65_535]


@pytest.mark.parametrize(
    ("near", "far", "scale"), [(900, 65_535.6, 1000), (900, 1400, 50_000), (0.4, 9, 1000)]
)
def test_a_depth_that_does_not_fit_is_refused_with_a_scale_that_does(tmp_path, near, far, scale):
    with pytest.raises(sl.InputError, match=r"a\.png.* the surface is at") as error:
        sl.save_depth(tmp_path / "a.png", slope(near, far), units_per_m=scale)
    assert not list(tmp_path.iterdir())
    advised = int(re.search(r"give (\d+) units", str(error.value))[1])
    sl.save_depth(tmp_path / "a.png", slope(near, far), units_per_m=advised)
    assert unchanged(tmp_path / "a.png").max() > 65_000


def test_an_empty_surface_has_no_depth_anywhere(tmp_path):
    sl.save_depth(tmp_path / "a.png", slope(np.nan, np.nan))
    assert unchanged(tmp_path / "a.png").shape == (48, 64) and not unchanged(tmp_path / "a.png").any()


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.jpg", {}, ".tif, .npy or .png"),
        ("a.png", {"sigma": True}, "sigma needs floats"),
        ("a.tif", {"units_per_m": 5000}, "only for PNG"),
        ("a.png", {"units_per_m": 0.001}, "whole number"),
        ("no/a.npy", {}, "does not exist"),
    ],
)
def test_mistakes_are_named(tmp_path, name, options, cause):
    with pytest.raises(sl.InputError, match=cause):
        sl.save_depth(tmp_path / name, slope(), **options)


@pytest.mark.parametrize("suffix", SURFACE_SUFFIXES)
def test_each_listed_format_takes_its_own_option(tmp_path, suffix):
    surface, path = slope(), tmp_path / f"a{suffix}"
    save_surface(path, surface, step=2, units_per_m=10_000)
    if suffix in (".ply", ".stl", ".obj"):
        assert len(sl.load_mesh(path).triangles) == len(surface.mesh(2).triangles) > 0
    else:
        depth = np.load(path) if suffix == ".npy" else unchanged(path)
        assert depth[-1, -1] == (9100 if suffix == ".png" else 910)
