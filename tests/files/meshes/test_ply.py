"""PLY as other programs write it."""

import io
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plyfile import PlyData, PlyElement

import slpattern as sl

TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"]
XYZ = "property float x\nproperty float y\nproperty float z\n"
CORNERS = "property list uchar int vertex_indices\n"
SQUARE = [[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0]]
TEXT = (
    f"ply\nformat ascii 1.0\nelement vertex 4\n{XYZ}element face 2\n{CORNERS}end_header\n"
    "0 0 0\n2 0 0\n2 2 0\n0 2 0\n3 0 1 2\n3 0 2 3\n"
)
HEADER = TEXT[: TEXT.index("0 0 0")].replace("ascii", "binary_little_endian").encode()
BODY = np.array(SQUARE, "<f4").tobytes() + struct.pack("<B3iB3i", 3, 0, 1, 2, 3, 0, 2, 3)


def cloud(properties, *rows):
    declared = "".join(f"property {each}\n" for each in properties.split(", "))
    return f"ply\nformat ascii 1.0\nelement vertex {len(rows)}\n{XYZ}{declared}end_header\n" + "\n".join(rows)


def shuffled_element(name, columns, random):
    """With further values and lists, each of any type, in any order."""
    count = len(next(iter(columns.values())))
    for number in range(random.integers(3)):
        sizes = random.integers(0, 4, count) if random.integers(2) else np.full(count, random.integers(3))
        columns[f"list{number}"] = [random.integers(0, 99, size) for size in sizes]
    for number in range(random.integers(3)):
        columns[f"value{number}"] = random.integers(0, 99, count).astype(random.choice(TYPES))
    lists = [key for key, values in columns.items() if isinstance(values, list)]
    keys = [str(key) for key in random.permutation(list(columns))]
    rows = np.empty(count, [(key, object if key in lists else columns[key].dtype) for key in keys])
    for key, values in columns.items():
        for row, value in enumerate(values):
            rows[key][row] = value
    counts, items = ({key: str(random.choice(types)) for key in lists} for types in (TYPES[:6], TYPES))
    return PlyElement.describe(rows, name, len_types=counts, val_types=items)


def by_hand(elements, order):
    """In binary. plyfile writes single values beside a list in the machine's byte order,
    whichever is asked.
    """
    data = PlyData(elements, byte_order=order).header.encode() + b"\n"
    for element in elements:
        for row in element.data:
            for each in element.properties:
                if hasattr(each, "len_dtype"):
                    data += np.array(len(row[each.name]), order + each.len_dtype).tobytes()
                data += np.array(row[each.name], order + each.val_dtype).tobytes()
    return data


@pytest.mark.filterwarnings("ignore:loadtxt")
@given(st.integers(0, 2**32), st.sampled_from(["text", "<", ">"]), st.booleans())
def test_any_layout_gives_the_same_mesh(load, seed, form, mixed):
    random = np.random.default_rng(seed)
    along = np.arange(11)
    points = np.column_stack([along, along**2, along + 3])  # a parabola, so that each face is convex
    sizes = random.integers(3, 7, 5) if mixed else np.full(5, random.integers(3, 6))
    faces = [np.sort(random.choice(11, size, replace=False)) for size in sizes]
    vertex = {axis: values.astype(random.choice(TYPES)) for axis, values in zip("xyz", points.T, strict=True)}
    named = {"vertex": vertex, "face": {"vertex_indices": faces}, "camera": {"focal": np.ones(2)}}
    elements = [shuffled_element(str(name), named[name], random) for name in random.permutation(list(named))]
    file = io.BytesIO()
    PlyData(elements, text=form == "text", byte_order="<", comments=["end_header"]).write(file)
    mesh = load(by_hand(elements, ">") if form == ">" else file.getvalue())
    assert np.array_equal(mesh.points_mm, points)
    assert mesh.triangles.tolist() == [[f[0], f[k], f[k + 1]] for f in faces for k in range(1, len(f) - 1)]


@pytest.mark.parametrize(
    "data",
    [
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" ", " \t").replace("\n", " \n\n"),
        TEXT.rstrip() + "\x1a",
        TEXT.upper(),
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace("element v", "comment für Maße\nobj_info x\nMade by hand\nelement v").encode("latin-1"),
        TEXT.replace("float", "float32").replace("uchar int vertex_indices", "uint8 int64 vertex_index"),
        TEXT.replace("2 0 0\n2 2 0", "2,000 -0 +0.\n0.2D+01 2e+000 .0"),
        TEXT.replace("end_header", "element edge 0\nproperty int a\nelement empty 3\nend_header"),
        HEADER + BODY + b"\n",
        HEADER.replace(b"\n", b"\r\n") + BODY,
        HEADER.replace(b"\n", b"\r") + BODY,
        HEADER[:-1] + b"\r\n" + BODY,
    ],
    ids=range(15),
)
def test_spellings_of_one_square(load, data):
    mesh = load(data)
    assert mesh.points_mm.tolist() == SQUARE and mesh.triangles.tolist() == [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize("end", [b"\n", b"\r", b"\r\n"])
def test_binary_data_may_start_with_a_line_end(load, end):
    first = struct.unpack("<f", b"\n\r\n?")[0]
    assert load(HEADER.replace(b"\n", end) + b"\n\r\n?" + BODY[4:]).points_mm[0, 0] == first


@pytest.mark.parametrize("gap", ["nan", "-nan(ind)", "1.#QNAN0", "-1.#IND", "inf", "3.402823e+38"])
def test_the_gaps_of_an_organised_cloud_go_with_their_faces(load, gap):
    mesh = load(TEXT.replace("2 0 0", f"{gap} 0 0"))
    assert mesh.points_mm.tolist() == [SQUARE[0], *SQUARE[2:]] and mesh.triangles.tolist() == [[0, 1, 2]]


def test_normals_are_unit_vectors_or_none(load):
    normals = "float nx, float ny, float nz"
    assert load(cloud(normals, "0 0 0 0 0 -2", "nan 0 0 0 0 0")).normals.tolist() == [[0, 0, -1]]
    assert load(cloud(normals, "0 0 0 0 0 1", "1 0 0 0 0 0")).normals is None
    assert load(cloud(normals, "0 0 0 0 0 1", "1 0 0 nan nan nan")).normals is None


@pytest.mark.parametrize(
    ("properties", "values", "colour"),
    [
        ("uchar red, uchar green, uchar blue, uchar alpha", "1 0 1 255", [1, 0, 1]),
        ("uchar diffuse_blue, uchar diffuse_green, uchar diffuse_red", "3 2 1", [1, 2, 3]),
        ("float r, float g, float b", "1 0.2 0", [255, 51, 0]),
        ("float red, float green, float blue", "255 51 0", [255, 51, 0]),
        ("ushort red, ushort green, ushort blue", "65535 13107 0", [255, 51, 0]),
    ],
)
def test_colours_on_any_scale(load, properties, values, colour):
    colours = load(cloud(properties, f"0 0 0 {values}")).colours
    assert colours.dtype == np.uint8 and colours.tolist() == [colour]


def test_strips_keep_one_sense_and_start_again_at_minus_one(load):
    strips = TEXT.replace("face 2", "tristrips 2").replace("3 0 1 2\n3 0 2 3", "8 0 1 3 2 -1 0 1 2\n3 0 2 3")
    assert load(strips).triangles.tolist() == [[0, 1, 3], [3, 1, 2], [0, 1, 2], [0, 2, 3]]


def test_lines_and_collapsed_triangles_are_no_faces(load):
    text = TEXT.replace("face 2", "face 5") + "2 0 1\n0\n3 1 1 2\n"
    assert load(text).triangles.tolist() == [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (TEXT[:60], "no end_header"),
        (TEXT[:-4], "cut off.* 2 of 'face'"),
        (HEADER + BODY[:-1], "cut off.* 2 of 'face'"),
        (HEADER.replace(b"vertex 4", b"vertex 40000000000") + BODY, "cut off.* 40,000,000,000 of 'vertex'"),
        (HEADER.replace(b"uchar", b"char") + BODY[:48] + b"\xff" + bytes(1100), "cut off or damaged"),
        (HEADER + BODY + BODY, "more bytes than its header describes, by 74"),
        (TEXT.replace("face 2", "face 1"), "more numbers than its header describes, by 4"),
        (TEXT.replace("3 0 2 3", "3 0 2 4"), "face 2 names a point that is not among its 4"),
        (TEXT.replace("3 0 1 2", "3 0 1.5 2"), "face 1 names a point"),
        (TEXT.replace("3 0 1 2", "3.5 0 1 2"), "cut off or damaged"),
        (TEXT.replace("2 2 0", "2 two 0"), "line 12: 'two' is not a number"),
        (TEXT.replace("2 2 0", "2 2_0 0"), "line 12: '2_0' is not a number"),
        (TEXT.replace("float y", "quad y"), r"does not define \(line 5\): 'property quad y'"),
        (TEXT.replace("vertex 4", "vertex -4"), "does not define"),
        (TEXT.replace("format ascii 1.0\n", ""), "names no format"),
        (TEXT.replace("float z", "float w"), "lack x, y or z"),
        (cloud("float a"), "has no points$"),
        (cloud("float a", "nan nan nan 0"), "none of its coordinates are numbers"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_a_fault_is_named(load, data, cause):
    with pytest.raises(sl.InputError, match=rf"bad\.ply .*{cause}"):
        load(data, "bad.ply")


def test_values_that_every_line_has_beyond_its_header_are_passed_over(load):
    header = "ply\nformat ascii 1.0\nelement vertex 4\n" + "".join(f"property float {a}\n" for a in "xyz")
    header += "element face 2\nproperty list uchar int vertex_indices\nproperty uchar red\nend_header\n"
    points = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n"
    mesh = load(header + points + "3 0 1 2 9 1 1\n3 0 2 3 9 1 1\n")
    assert mesh.triangles.tolist() == [[0, 1, 2], [0, 2, 3]]
    with pytest.raises(sl.InputError, match="damaged"):
        load(header + points.replace("1 0 0", "1 0 0 5") + "3 0 1 2 9\n3 0 2 3 9\n")
