"""Measurements against shapes with a formula, and against trimesh."""

import csv
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh
from pytest import approx

import slpattern as sl
from slpattern.files.results.sections import save_section
from slpattern.geometry.motion import motion_about
from slpattern.measuring.measurements import measure

MOVE = motion_about((0, 0, 0), (300, -2000, 700), (20, -50, 110))


def mesh_of(*parts, **more):
    joined = trimesh.util.concatenate(parts)
    return sl.Mesh(np.array(joined.vertices), np.array(joined.faces), **more)


def ball(radius, centre=(0, 0, 0), *, inwards=False):
    shape = trimesh.creation.icosphere(3, radius).apply_translation(centre)
    return trimesh.Trimesh(shape.vertices, shape.faces[:, ::-1]) if inwards else shape


def lumpy(seed):
    shape = trimesh.creation.icosphere(4)
    waves = np.sin(shape.vertices @ np.random.default_rng(seed).normal(0, 3, (3, 4))).sum(axis=1)
    return trimesh.Trimesh(shape.vertices * (40, 60, 90) * (1 + 0.08 * waves[:, None]), shape.faces)


def codes(result):
    return [each.code for each in result.warnings]


def test_a_box_wherever_it_lies():
    found = measure(mesh_of(trimesh.creation.box((30, 80, 50))).moved(MOVE))
    assert (found.volume_mm3, found.area_mm2) == approx((120_000, 15_800))
    assert found.size_on_axes_mm == approx((80, 50, 30))
    assert found.centre_mm == approx(MOVE[:3, 3])
    assert (found.section().girth_mm, found.section().area_mm2) == approx((160, 1500))
    assert found.filled_share is None and not found.warnings


@pytest.mark.parametrize("seed", range(3))
def test_a_lumpy_shape_beside_trimesh(seed):
    shape, normal = lumpy(seed), np.random.default_rng(seed).normal(size=3)
    found = measure(mesh_of(shape))
    assert (found.volume_mm3, found.area_mm2) == approx((shape.volume, shape.area))
    assert found.size_mm == approx(shape.extents)
    section = found.section(normal, through_mm=(3, 4, 5))
    segments = trimesh.intersections.mesh_plane(shape, normal / np.linalg.norm(normal), (3, 4, 5))
    length = np.linalg.norm(segments[:, 0] - segments[:, 1], axis=1).sum()
    assert sum(each.length_mm for each in section.outlines) == approx(length)
    assert section.tape_mm <= section.girth_mm + 1e-6
    slices = found.girths(normal, step_mm=1)  # Cavalieri's principle
    assert slices.area_mm2.sum() == approx(shape.volume, rel=1e-3)


def test_the_girths_of_a_cone():
    girths = measure(mesh_of(trimesh.creation.cone(40, 200, sections=720))).girths("z")
    assert girths.along_mm == approx(np.arange(10, 200, 10))
    assert girths.girth_mm == approx(2 * np.pi * 40 * (1 - girths.along_mm / 200), rel=1e-4)


def test_a_plane_through_the_points_of_a_tube_finds_its_hole():
    tube = mesh_of(trimesh.creation.annulus(20, 30, 100, sections=720).subdivide())
    section = measure(tube).section("z", through_mm=(0, 0, 0))
    assert [each.is_hole for each in section.outlines] == [False, True]
    assert (section.girth_mm, section.area_mm2) == approx((60 * np.pi, 500 * np.pi), rel=1e-4)


def test_a_tape_bridges_a_notch():
    profile = np.array([(0, 0), (40, 0), (40, 40), (20, 25), (0, 40)], float)
    prism = trimesh.creation.extrude_triangulation(profile, [(0, 1, 3), (1, 2, 3), (0, 3, 4)], 10)
    section = measure(mesh_of(prism)).section("z")
    assert (section.girth_mm, section.tape_mm, section.area_mm2) == approx((170, 160, 1300))


def test_an_open_mesh_has_no_volume_and_no_girth_across_its_gap():
    shape = ball(50)
    found = measure(sl.Mesh(shape.vertices, shape.faces[shape.triangles_center[:, 0] < 30]))
    assert found.volume_mm3 is None and codes(found) == ["open_mesh"]
    across = found.section("z")
    assert len(across.outlines) == 1 and across.girth_mm is None and across.area_mm2 is None
    assert found.section("x", through_mm=(0.1, 0, 0)).girth_mm == approx(100 * np.pi, rel=0.01)


def test_seams_and_winding():
    shape = lumpy(0)
    assert measure(mesh_of(shape).faceted()).volume_mm3 == approx(shape.volume)
    assert measure(sl.Mesh(shape.vertices, shape.faces[:, ::-1])).volume_mm3 == approx(shape.volume)
    mixed = measure(sl.Mesh(shape.vertices, np.vstack([shape.faces[:9, ::-1], shape.faces[9:]])))
    assert mixed.volume_mm3 is None and codes(mixed) == ["mixed_winding"]


@pytest.mark.parametrize(
    ("others", "cubes", "said"),
    [
        ([ball(20, inwards=True)], 50**3 - 20**3, []),
        ([ball(20, inwards=True), ball(10)], 50**3 - 20**3 + 10**3, []),
        ([ball(20, (45, 45, 45), inwards=True)], 50**3 + 20**3, []),
        ([ball(20, (50, 0, 0))], 50**3 + 20**3, ["shells_overlap"]),
    ],
)
def test_several_shells(others, cubes, said):
    found = measure(mesh_of(ball(50), *others))
    assert found.volume_mm3 == approx(ball(1).volume * cubes)
    assert codes(found) == said


def test_each_figure_says_how_much_was_filled_in():
    shape = trimesh.creation.icosphere(5, 50)
    found = measure(mesh_of(shape, measured=shape.vertices[:, 0] < 25))
    assert found.filled_share == approx(1 / 4, abs=0.015)
    assert found.section("z").filled_share == approx(1 / 3, abs=0.015)
    girths = found.girths("x", step_mm=20)
    assert girths.filled_share == approx([0, 0, 0, 1])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda found: measure(np.eye(3)), "no triangles"),
        (lambda found: found.section("up"), "x, y, z or three"),
        (lambda found: found.section((0, 0, 0)), "direction"),
        (lambda found: found.section(through_mm=(1, 2)), "three numbers"),
        (lambda found: found.section(along_mm=np.nan), "a number"),
        (lambda found: found.girths(step_mm=0), "the step"),
        (lambda found: save_section("never.svg", found.section(along_mm=500)), "misses"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(sl.InputError, match=words):
        call(measure(mesh_of(ball(50))))


def test_the_command_saves_a_section_at_true_size(cli, tmp_path):
    box = trimesh.creation.box((3, 8, 5))
    box.export(tmp_path / "box.stl")
    table, drawing, girths, figures = (tmp_path / name for name in ("a.csv", "a.svg", "b.csv", "a.json"))
    options = ["--section", table, "--section", drawing, "--csv", girths, "-o", figures]
    done = cli("measure", tmp_path / "box.stl", "--unit", "cm", "--axis", "z", "--at", 10, *options)
    assert done.status == 0 and "120 ml" in done.out and "Girth 220.00 mm" in done.out
    assert {row["z_mm"] for row in csv.DictReader(table.read_text("utf-8").splitlines())} == {"-15"}
    assert {row["girth_mm"] for row in csv.DictReader(girths.read_text("utf-8").splitlines())} == {"220"}
    assert json.loads(figures.read_bytes())["section"]["area_mm2"] == approx(2400)
    svg = ElementTree.parse(drawing).getroot()
    assert [f"{each}mm" for each in svg.get("viewBox").split()[2:]] == [svg.get("width"), svg.get("height")]
    path = svg.find(".//*[@class='outline']").get("d")
    assert np.ptp(np.array(re.findall(r"[\d.]+", path), float).reshape(-1, 2), axis=0) == approx((30, 80))


def test_the_command_when_the_plane_misses_or_the_unit_is_wrong(cli, tmp_path):
    trimesh.creation.box((0.3, 0.8, 0.5)).export(tmp_path / "box.stl")
    done = cli("measure", tmp_path / "box.stl", "--at", 10, "--section", tmp_path / "a.svg")
    assert done.status == 1 and "misses" in done.out and "metres" in done.err
    assert not (tmp_path / "a.svg").exists()
    assert cli("measure", tmp_path / "box.stl", "-o", tmp_path / "box.stl").status == 2
