"""STL and OBJ as other programs write them."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import slpattern as sl
from slpattern.files.meshes import words

SQUARE = np.array([[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0]])
HALVES = [[0, 1, 2], [0, 2, 3]]
OBJ = "v 0 0 0\nv 2 0 0\nv 2 2 0\nv 0 2 0\nf 1 2 3\nf 1 3 4\n"
LINE_ENDS = st.sampled_from(["\n", "\r\n", "\r"])
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])


def text_stl(faces, name="part"):
    loops = (
        "".join("   vertex {!r} {!r} {!r}\n".format(*point) for point in face.tolist()) for face in faces
    )
    facets = "".join(f" facet normal 0 0 0\n  outer loop\n{loop}  endloop\n endfacet\n" for loop in loops)
    return f"solid {name}\n{facets}endsolid {name}\n"


def binary_stl(faces, title=b"", count=None):
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *face.ravel(), 0x7FFF) for face in faces)
    return struct.pack("<80sI", title, len(faces) if count is None else count) + facets


def in_small_blocks(load, data, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(words, "_BLOCK_BYTES", size)
        return load(data)


TEXT, BINARY = text_stl(SQUARE[HALVES]), binary_stl(SQUARE[HALVES])


@given(st.integers(0, 2**32), LINE_ENDS, ENCODINGS, st.integers(7, 300))
def test_any_stl_gives_its_triangles_with_equal_corners_joined(load, seed, end, encoding, block):
    random = np.random.default_rng(seed)
    points = (random.normal(size=(8, 3)) * 10.0 ** random.integers(-6, 6)).astype(np.float32)
    faces = points[[random.choice(8, 3, replace=False) for _ in range(random.integers(2, 9))]]
    solids = np.array_split(faces, random.integers(1, 3))
    text = "".join(text_stl(solid, "Maß vertex 1") for solid in solids).replace("\n", end).encode(encoding)
    binary = b"".join(binary_stl(solid, b"solid part") for solid in solids)
    for mesh in (in_small_blocks(load, text, block), load(binary, "a.stl")):
        assert np.array_equal(mesh.points_mm[mesh.triangles], faces)
        assert len(mesh) == len(np.unique(faces.reshape(-1, 3), axis=0))


@given(st.integers(0, 2**32), LINE_ENDS, ENCODINGS, st.integers(7, 300))
def test_any_obj_gives_its_faces(load, seed, end, encoding, block):
    random = np.random.default_rng(seed)
    points, lines, faces = random.normal(size=(9, 3)), ["# Maß f 1 2 3 in C:\\", "mtllib a/b_c.mtl"], []
    for count, point in enumerate(points.tolist(), 1):
        lines += [
            "v {!r}\t{!r}  {!r}".format(*point) + random.choice(["", " 1.0", " # v"]),
            "vn 0 0 3",
            "vt 0 1",
        ]
        if count == 9 or (count >= 3 and random.integers(2)):
            faces.append(random.choice(count, 3, replace=False))
            form = random.choice(["{}", "{}/1", "{}//1", "{}/1/-1", "{}//", "{}/1/"])
            corners = [form.format(k - count if random.integers(2) else k + 1) for k in faces[-1]]
            lines += ["g v", "", " f " + random.choice([" ", " \\\n"]).join(corners), "l 1 2", "s off"]
    mesh = in_small_blocks(load, "\n".join(lines).replace("\n", end).encode(encoding), block)
    assert np.array_equal(mesh.points_mm, points) and np.array_equal(mesh.triangles, faces)


@pytest.mark.parametrize(
    "data",
    [
        binary_stl(SQUARE[HALVES], b"solid part\nfacet normal".ljust(80)),
        binary_stl(SQUARE[HALVES], b"solid", count=0),
        binary_stl([SQUARE[:3], np.where(SQUARE[HALVES[1]], 2, -0.0)]),
        BINARY + b"\r\n",
        BINARY + bytes(328),
        TEXT.upper(),
        TEXT.replace("\n", " "),
        TEXT.replace("end", "end "),
        TEXT.replace(" 2", " 2,0E+000").replace("normal 0", "normal -1.#IND"),
        TEXT.replace("solid part", "solid"),
        text_stl([SQUARE]),
        OBJ.replace("f 1 2 3\nf 1 3 4", "f 1 2 3 4"),
    ],
    ids=range(12),
)
def test_spellings_of_one_square(load, data):
    mesh = load(data, "square.stl")
    assert np.array_equal(mesh.points_mm, SQUARE) and mesh.triangles.tolist() == HALVES


def test_the_normal_of_a_point_is_the_mean_of_its_corners(load):
    mesh = load(OBJ[: OBJ.index("f")] + "vn 0 3 0\nvn 0 0 4\nf 1//1 2//1 3//1\nf 1/9/2 3/9/2 4/9/2\n")
    assert mesh.normals == pytest.approx(np.array([[0, 0.6, 0.8], [0, 1, 0], [0, 0.6, 0.8], [0, 0, 1]]))


def test_an_obj_cloud_with_colours_normals_and_a_gap(load):
    mesh = load("vn 0 0 1\nv 1 2 3 1 0.2 0\nvn 0 0 0\nv 1.#QNAN 0 0 0 0 0\nvn 1 0 0\nv 4 5 6 0 0 1")
    assert mesh.points_mm.tolist() == [[1, 2, 3], [4, 5, 6]] and mesh.triangles.shape == (0, 3)
    assert mesh.normals.tolist() == [[0, 0, 1], [1, 0, 0]] and mesh.colours.tolist() == [
        [255, 51, 0],
        [0, 0, 255],
    ]


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.stl", BINARY[:-1], "cut off.* counts 2 triangles, and holds 1"),
        ("a.stl", binary_stl(SQUARE[HALVES], b"solid", 4_000_000_000), "counts 4,000,000,000 triangles"),
        ("a.stl", binary_stl(SQUARE[HALVES], count=1), "more data than the triangles"),
        ("a.stl", b"solid" + bytes(40), "at least 84 bytes"),
        ("a.stl", binary_stl([]), "has no points"),
        ("a.stl", text_stl([]), "has no points"),
        ("a.stl", TEXT[: TEXT.rindex(" facet")], "cut off"),
        ("a.stl", TEXT.replace("vertex 2 0 0", "vertex 2 0"), "line 5: a vertex needs three numbers"),
        ("a.stl", TEXT.replace("vertex 2 0 0", "vertex 2 000 0 0"), "line 5: a vertex needs three numbers"),
        ("a.stl", TEXT.replace("vertex 2 0 0", ""), "facet 1 has fewer than three"),
        ("a.obj", OBJ.replace("v 2 2 0", "v 2 2"), "line 3: 'v' needs three numbers"),
        ("a.obj", OBJ.replace("f 1 2 3", "f 0 1 2"), "line 5: '0' names no point"),
        ("a.obj", OBJ.replace("f 1 2 3", "f -5 1 2"), "line 5: '-5' names no point"),
        ("a.obj", OBJ.replace("f 1 2 3", "f /1 2 3"), "line 5: a corner starts with"),
        ("a.obj", OBJ.replace("f 1 3 4", "f 1 3 5"), "face 2 names a point that is not among its 4"),
        ("a.obj", OBJ + "cstype bspline\nsurf 0 1 0 1 1 2 3 4\n", "free-form surfaces"),
        ("a.obj", "# nothing was selected\n", "has no points"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_is_named(load, name, data, cause):
    with pytest.raises(sl.InputError, match=f"{name} .*{cause}"):
        load(data, name)
