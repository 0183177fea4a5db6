"""What all formats share: other libraries, units, mistakes, damage and limits."""

import gzip
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from plyfile import PlyData

import slpattern as sl
from slpattern.files.meshes import limits

BALL = trimesh.creation.icosphere(subdivisions=1, radius=50)
MESH = sl.Mesh(
    np.array(BALL.vertices),
    np.array(BALL.faces),
    normals=BALL.vertices / 50,
    colours=np.arange(126, dtype=np.uint8).reshape(42, 3) * 2,
    sigma_mm=np.linspace(0.01, 0.5, 42),
)
THEIRS = {
    "binary.ply": BALL.export(file_type="ply"),
    "text.ply": BALL.export(file_type="ply", encoding="ascii"),
    "binary.stl": BALL.export(file_type="stl"),
    "text.stl": BALL.export(file_type="stl_ascii").encode(),
    "text.obj": BALL.export(file_type="obj", include_normals=True).encode(),
}
XYZ = "property uchar x\nproperty uchar y\nproperty uchar z\n"


@pytest.mark.parametrize("name", THEIRS)
def test_what_trimesh_writes_is_read_whatever_its_name(load, name):
    mesh = load(THEIRS[name], "ball.dat")
    assert len(mesh) == 42
    np.testing.assert_allclose(mesh.points_mm[mesh.triangles], BALL.triangles, atol=1e-5)


@pytest.mark.parametrize("name", ["a.ply", "a.stl", "a.OBJ"])
def test_what_is_written_is_read_by_trimesh_and_by_us(tmp_path, name):
    sl.save_mesh(tmp_path / name, MESH)
    theirs, ours = trimesh.load(tmp_path / name, process=False), sl.load_mesh(tmp_path / name)
    for triangles in (theirs.triangles, ours.points_mm[ours.triangles]):
        np.testing.assert_allclose(triangles, BALL.triangles, atol=1e-5)
    if name == "a.stl":
        stored = np.frombuffer((tmp_path / name).read_bytes(), "(12,)<f4, <u2", offset=84)["f0"][:, :3]
        np.testing.assert_allclose(stored, BALL.face_normals, atol=1e-5)
    else:
        for colours in (theirs.visual.vertex_colors[:, :3], ours.colours):
            assert np.array_equal(colours, MESH.colours)
        np.testing.assert_allclose(ours.normals, MESH.normals, atol=1e-4)


def test_a_ply_holds_sigma_and_further_scalars(tmp_path):
    distances = [np.nan, *range(41)]
    sl.save_mesh(tmp_path / "a.ply", MESH, scalars={"distance_mm": distances})
    vertex = PlyData.read(tmp_path / "a.ply")["vertex"]
    assert (
        " ".join(vertex.data.dtype.names)
        == "x y z nx ny nz red green blue scalar_sigma_mm scalar_distance_mm"
    )
    np.testing.assert_array_equal(vertex["scalar_distance_mm"], distances)
    assert sl.load_mesh(tmp_path / "a.ply").sigma_mm == pytest.approx(MESH.sigma_mm)


@pytest.mark.parametrize("name", ["a.ply", "a.obj"])
def test_a_bare_cloud_far_from_the_origin_keeps_its_digits(tmp_path, name):
    sl.save_mesh(tmp_path / name, sl.Mesh(MESH.points_mm + 1e9))
    mesh = sl.load_mesh(tmp_path / name)
    assert np.array_equal(mesh.points_mm, MESH.points_mm + 1e9) and mesh.triangles.shape == (0, 3)
    assert (mesh.normals, mesh.colours, mesh.sigma_mm) == (None, None, None)


@pytest.mark.parametrize(("unit", "mm"), [("mm", 2), ("cm", 20), ("m", 2000), ("in", 50.8), ("um", 0.002)])
def test_units(load, unit, mm):
    assert load("v 2 0 -2", unit=unit).points_mm[0] == pytest.approx([mm, 0, -mm])


def test_an_unknown_unit_is_refused(load):
    with pytest.raises(sl.InputError, match="mm, cm, m, in, um, not 'ft'"):
        load("v 2 0 -2", unit="ft")


@pytest.mark.parametrize(
    ("name", "mesh", "scalars", "cause"),
    [
        ("a.glb", MESH, None, ".ply, .stl or .obj"),
        ("a.ply", "b.ply", None, "load_mesh opens one"),
        ("a.stl", sl.Mesh(MESH.points_mm), None, "only triangles"),
        ("a.obj", MESH, {"a": MESH.sigma_mm}, "only PLY holds scalars"),
        ("a.ply", MESH, {"a b": MESH.sigma_mm}, "letters, digits"),
        ("a.ply", MESH, {"a": [1.0]}, r"shape \(42,\), not \(1,\)"),
        ("a.ply", sl.Mesh(MESH.points_mm * np.nan), None, "finite"),
    ],
)
def test_a_mistake_in_saving_is_named_and_writes_nothing(tmp_path, name, mesh, scalars, cause):
    with pytest.raises(sl.InputError, match=cause):
        sl.save_mesh(tmp_path / name, mesh, scalars=scalars)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (gzip.compress(THEIRS["text.ply"], mtime=0), "gzip"),
        (BALL.export(file_type="glb"), "glTF"),
        (BALL.export(file_type="off"), "an OFF file"),
        ("ISO-10303-21;\nHEADER;", "a STEP file"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (b"\x89PNG\r\n\x1a\n\0", "holds PNG"),
        ("1 2 3\n4 5 6\n", "not a mesh in a known format"),
    ],
    ids=range(8),
)
def test_another_kind_of_file_is_not_called_damaged(load, data, cause):
    with pytest.raises(sl.InputError, match=f"a.stl .*{cause}") as error:
        load(data, "a.stl")
    assert "is damaged" not in str(error.value)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", THEIRS)
@settings(max_examples=100)
@given(st.integers(0, 2**32))
def test_any_damage_gives_a_sound_mesh_or_a_short_error(load, name, seed):
    random, data = np.random.default_rng(seed), bytearray(THEIRS[name])
    pieces = [
        b"",
        b" ",
        b"\n",
        b"-",
        b"/",
        b"9",
        b"\0",
        b"\xff\xff",
        b"1e999",
        b"nan",
        b"\\\n",
        b"list uint ",
    ]
    for _ in range(random.integers(1, 4)):
        at = random.integers(min(len(data), random.choice([250, len(data)])) + 1)
        data[at : at + random.choice([0, 1, 1, 2, 9, 99_999])] = pieces[random.integers(len(pieces))]
    try:
        mesh = load(bytes(data), name)
    except sl.InputError as error:
        assert 0 < len(str(error).partition(name)[2]) < 200
    else:
        assert mesh and np.isfinite(mesh.points_mm).all() and np.isin(mesh.triangles, range(len(mesh))).all()


@pytest.mark.parametrize("name", THEIRS)
@pytest.mark.parametrize(("limit", "most"), [("MAX_POINTS", 42), ("MAX_TRIANGLES", 80)])
def test_each_reader_keeps_to_the_counts(load, monkeypatch, name, limit, most):
    monkeypatch.setattr(limits, limit, most)
    assert len(load(THEIRS[name])) == 42
    monkeypatch.setattr(limits, limit, most - 1)
    with pytest.raises(sl.InputError, match=f"the limit is {most - 1}"):
        load(THEIRS[name])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: "ply\n" + "comment\n" * 2**17, "no end_header in its first 1 MB"),
        (lambda: "ply\nformat ascii 1.0\n" + "element a 0\n" * 1001 + "end_header\n", "over 1,000 elements"),
        (lambda: "v 0 0 " + "1" * (limits.MAX_LINE_BYTES + 1), "a line of over 16 MB"),
        (lambda: "v 0 0 0\nv 2 1 0\nv 4 0 0\nv 2 3 0\nf" + " 1 2 3 4" * 501, "concave face of 2,004 corners"),
    ],
)
def test_the_other_limits(load, make, cause):
    with pytest.raises(sl.InputError, match=cause):
        load(make())


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory and files with holes work only there")
def test_huge_files_are_refused_within_half_a_gigabyte(tmp_path):
    crowd = f"ply\nformat binary_big_endian 1.0\nelement vertex 300000000\n{XYZ}end_header\n"
    files = {
        "crowd.ply": (crowd.encode(), 10**9, "the limit is 50,000,000"),
        "binary.ply": (THEIRS["binary.ply"], 2**31 + 1, "2 GB at most"),
        "binary.stl": (THEIRS["binary.stl"], 2**31 + 1, "2 GB at most"),
        "text.ply": (THEIRS["text.ply"], 2**30 + 1, "1 GB at most"),
        "text.stl": (THEIRS["text.stl"], 2**30 + 1, "1 GB at most"),
        "text.obj": (THEIRS["text.obj"], 2**30 + 1, "1 GB at most"),
        "full.stl": (bytes(80) + (30_000_000).to_bytes(4, "little"), 1_500_000_084, "for the free memory"),
    }
    for name, (head, size, _) in files.items():
        with open(tmp_path / name, "wb") as file:
            file.write(head)
            file.truncate(size)
    capped = (
        "import resource, sys, slpattern as sl\n"
        "resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))\n"
        "for path in sys.argv[1:]:\n"
        "    try: sl.load_mesh(path)\n"
        "    except sl.InputError as error: print(error)"
    )
    done = subprocess.run(
        [sys.executable, "-c", capped, *(tmp_path / name for name in files)], capture_output=True, text=True
    )
    for line, (name, (_, _, cause)) in zip(done.stdout.splitlines(), files.items(), strict=True):
        assert name in line and cause in line


def test_bare_points_are_saved(tmp_path):
    sl.save_mesh(tmp_path / "a.ply", MESH.points_mm)
    assert sl.load_mesh(tmp_path / "a.ply").points_mm == pytest.approx(MESH.points_mm, abs=1e-4)


@pytest.mark.parametrize("name", ["a.ply", "a.stl"])
def test_what_was_measured_and_what_was_filled_in_comes_back(tmp_path, name):
    middle = MESH.points_mm[:, 2].mean() + 0.01
    sl.save_mesh(tmp_path / name, replace(MESH, measured=MESH.points_mm[:, 2] > middle))
    again = sl.load_mesh(tmp_path / name)
    assert np.array_equal(again.measured, again.points_mm[:, 2] > middle)
    assert len(trimesh.load(tmp_path / name).faces) == len(MESH.triangles)
