"""PCD and XYZ files, written here byte by byte as their descriptions say."""

import struct

import imagecodecs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slpattern as sl

RANDOM = np.random.default_rng(0)
POINTS = RANDOM.normal(0, 100, (12, 3)).round(3)
NORMALS = (POINTS / np.linalg.norm(POINTS, axis=1, keepdims=True)).round(4)
COLOURS = RANDOM.integers(0, 256, (12, 3))
SEEN = np.arange(12) % 5 != 1
PACKED = (COLOURS @ [1 << 16, 1 << 8, 1]).astype("<u4")


def pcd(form, colour_type="F"):
    """An organised cloud with gaps, a histogram and padding, and z in double precision."""
    gaps = np.where(SEEN[:, None], POINTS, np.nan)
    columns = [
        ("x", gaps[:, :1].astype("<f4")),
        ("y", gaps[:, 1:2].astype("<f4")),
        ("z", gaps[:, 2:]),
        *([("_", np.zeros((12, 3), "u1"))] if form == "binary" else []),
        ("histogram", np.ones((12, 5), "<i2")),
        ("rgb", PACKED.view("<f4" if colour_type == "F" else "<u4")[:, None]),
        *((f"normal_{axis}", NORMALS[:, [n]].astype("<f4")) for n, axis in enumerate("xyz")),
    ]
    arrays = [values for _, values in columns]
    header = "# .PCD v0.7 - Point Cloud Data file format\nVERSION 0.7\n"
    header += f"FIELDS {' '.join(name for name, _ in columns)}\n"
    header += f"SIZE {' '.join(str(each.itemsize) for each in arrays)}\n"
    header += f"TYPE {' '.join(each.dtype.kind.upper() for each in arrays)}\n"
    header += f"COUNT {' '.join(str(each.shape[1]) for each in arrays)}\n"
    header += f"WIDTH 4\nHEIGHT 3\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS 12\nDATA {form}\n"
    if form == "ascii":
        rows = (" ".join(str(value) for each in arrays for value in each[n]) + "\n" for n in range(12))
        return (header + "".join(rows)).encode()
    if form == "binary":
        return header.encode() + b"".join(each[n].tobytes() for n in range(12) for each in arrays) + bytes(99)
    data = b"".join(each.tobytes() for each in arrays)
    packed = imagecodecs.lzf_encode(data)
    return header.encode() + struct.pack("<II", len(packed), len(data)) + packed


FORMS = ["ascii", "binary", "binary_compressed"]


@pytest.mark.parametrize("colour_type", "FU")
@pytest.mark.parametrize("form", FORMS)
def test_pcd(load, form, colour_type):
    mesh = load(pcd(form, colour_type), unit="m")
    assert mesh.points_mm == pytest.approx(1000 * POINTS[SEEN], rel=1e-6)
    assert mesh.normals == pytest.approx(NORMALS[SEEN], abs=1e-3)
    assert np.array_equal(mesh.colours, COLOURS[SEEN]) and not len(mesh.triangles)


def test_the_oldest_pcd(load):
    assert load("COLUMNS x y z\r\nPOINTS 1\r\nDATA ascii\r\n1 2 3").points_mm.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (pcd("ascii").rsplit(b"\n", 2)[0], "cut off: its header counts 12 points, and it holds 11"),
        (pcd("binary")[:-120], "cut off"),
        (pcd("binary_compressed")[:-5], "cut off"),
        (pcd("binary").replace(b"POINTS 12", b"POINTS 10"), "more data"),
        (pcd("binary").replace(b"POINTS 12", b"POINTS 900000000"), "the limit is 50,000,000"),
        (pcd("binary").replace(b"DATA binary", b"DATA binary_zstd"), "does not read"),
        (pcd("ascii").replace(b"FIELDS x", b"FIELDS u"), "without x, y and z"),
    ],
    ids=range(7),
)
def test_a_bad_pcd_is_refused_for_its_cause(load, data, cause):
    with pytest.raises(sl.InputError, match=cause):
        load(data)


def table(*parts, between=" "):
    rows = np.column_stack(parts)
    return "".join(between.join(f"{value:.10g}" for value in row) + "\n" for row in rows)


LEVELS = RANDOM.integers(-2000, 2000, 12)
TEXTS = {
    "plain": (table(POINTS), ""),
    "commas and spaces": (table(POINTS, between=", "), ""),
    "decimal commas": (table(POINTS, between=";").replace(".", ","), ""),
    "decimal commas and tabs": (table(POINTS, between="\t").replace(".", ","), ""),
    "title and empty rows": ("Scan of 3 May\n\nx,y,z\n" + table(POINTS, between=",") + ",,\n", ""),
    "numbered": (table(np.arange(12), POINTS), ""),
    "normals": (table(POINTS, NORMALS), "n"),
    "shares of colour": (table(POINTS, COLOURS / 255), "c"),
    "colours and normals": (table(POINTS, COLOURS, NORMALS), "cn"),
    "normals and colours": ("# made today\n" + table(POINTS, NORMALS, COLOURS), "cn"),
    "PTS": ("12\n" + table(POINTS, LEVELS, COLOURS), "c"),
    "CloudCompare": ("//X,Y,Z,R,G,B,Depth\n12\n" + table(POINTS, COLOURS, LEVELS, between=","), "c"),
    "named in another order": ("level z y x\n" + table(LEVELS, POINTS[:, ::-1]), ""),
    "a unit": ('"X (m)","Y (m)","Z (m)"\n' + table(POINTS / 1000, between=","), ""),
    "a row of units": ("x;y;z\ncm;cm;cm\n" + table(POINTS / 10, between=";"), ""),
    "labels": ("name,x,y,z\n" + "".join(f"P,{row}\n" for row in table(POINTS, between=",").split()), ""),
    "wide digits": (table(POINTS).replace("1", "１"), ""),
    "a gap": ("nan nan nan\n" + table(POINTS), ""),
}


@pytest.mark.parametrize("name", TEXTS)
def test_xyz(load, name):
    text, extras = TEXTS[name]
    mesh = load(text, "a.xyz")
    assert mesh.points_mm == pytest.approx(POINTS)
    assert np.array_equal(mesh.colours, COLOURS if "c" in extras else None)
    assert mesh.normals == (pytest.approx(NORMALS, abs=1e-3) if "n" in extras else None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 3\n4 5\n", "line 2: it does not have the 3 values"),
        ("1 2 x\n4 5 6\n", "line 1 has 2 numbers"),
        ("n/a 2 3 9\n4 5 6 9\n", "line 1: 'n/a' is not a number"),
        ('"1,234.5",2,3\n', "commas or spaces inside"),
        ("1 234,5;2;3\n", "commas or spaces inside"),
        ("3\n1 2 3\n4 5 6\n", "cut off"),
        ("Dear reader,\nthis is a letter.\n", "not a list of points"),
        ("id,u,v,w\n1,2,3,4\n", "without x, y and z"),
    ],
)
def test_a_bad_xyz_is_refused_for_its_cause(load, text, cause):
    with pytest.raises(sl.InputError, match=cause):
        load(text, "a.xyz")


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_any_damage_gives_points_or_a_short_error(load, seed):
    random = np.random.default_rng(seed)
    samples = [*map(pcd, FORMS), *(TEXTS[name][0].encode() for name in ("CloudCompare", "decimal commas"))]
    data = bytearray(samples[seed % len(samples)])
    for _ in range(random.integers(1, 4)):
        at = random.integers(min(len(data), random.choice([250, 9999])) + 1)
        piece = random.choice([b"", b" ", b"\n", b"0", b"9", b",", b"\xff", b"#", b"nan"])
        data[at : at + random.choice([0, 1, 1, 2, 9, 9999])] = bytes(piece)
    try:
        assert np.isfinite(load(bytes(data), "a.xyz").points_mm).all()
    except sl.InputError as error:
        assert len(str(error).partition("a.xyz")[2]) < 200
