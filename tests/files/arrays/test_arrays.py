import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image

from slpattern import InputError, codes
from slpattern.files.arrays.matrices import load_array, open_array, save_array
from slpattern.plots.matrices import correlation_picture, matrix_picture

SUFFIXES = [".csv", ".npy", ".PNG"]
EXPECTED = [[0, 1, -1], [1.5, 0, 2]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("arrays")


def loaded(folder, data):
    (folder / "given.csv").write_bytes(data.encode() if isinstance(data, str) else data)
    return load_array(folder / "given.csv")


def npy_bytes(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize("suffix", SUFFIXES)
@given(
    arrays(st.sampled_from(["i8", "u1", "f8", "c16"]), array_shapes(max_dims=2)).filter(
        lambda a: np.isfinite(a).all()
    )
)
def test_what_is_saved_reads_back_exactly(folder, suffix, array):
    save_array(folder / f"saved{suffix}", array, cell_px=3)
    assert load_array(folder / f"saved{suffix}").tolist() == array.reshape(len(array), -1).tolist()


def test_other_programs_read_what_is_saved(tmp_path):
    array = codes.construct("quadratic p=7 column=legendre").array.matrix
    for suffix in SUFFIXES:
        save_array(tmp_path / f"a{suffix}", array, cell_px=2)
    assert np.loadtxt(tmp_path / "a.csv", delimiter=",").tolist() == array.tolist()
    assert np.load(tmp_path / "a.npy").tolist() == array.tolist()
    assert (
        np.asarray(Image.open(tmp_path / "a.PNG"))[::2, ::2].tolist()
        == np.choose(array + 1, [0, 128, 255]).tolist()
    )


@pytest.mark.parametrize(
    "data",
    [
        "0,1,-1\n1.5,0,2",
        "\ufeff0,1,-1\r\n1.5,0,2\r\n",
        "0\t1\t-1\r\n1.5\t0\t2\r\n".encode("utf-16"),
        "sep=;\n0;1;-1;\n;;;\n1,5;0;2;\n",
        '"0","+1","−1"\n"1,5","0","2"\n',
        "# saved by NumPy\n 0.0e+00  1.0e+00 -1.0e+00\n 1.5e+00  0.0e+00  2.0e+00\n\n",
    ],
)
def test_text_reads_the_same_however_it_was_saved(folder, data):
    assert loaded(folder, data).tolist() == EXPECTED


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2", "line 1: 'a' is not a number; .*no title or header"),
        ("1,2\n3", "line 2 has 1 entries, but the rows before it have 2"),
        ("1,,2", "an entry is empty"),
        ("1;1,234", "could be 1.234 or 1234"),
        ("1,2\n#N/A,3", "line 2: '#N/A' is not a number"),
        ("1,nan", "NaN"),
        ("# nothing", "no numbers"),
        (b"PK\3\4", "workbook"),
        (npy_bytes(np.ones((9, 9)))[:-8], "cut off"),
        (npy_bytes(np.ones((2, 2, 2))), "shape"),
        (npy_bytes(np.array([None])), "only numbers"),
        (npy_bytes(np.ones((9, 9))).replace(b"(9, 9), }        ", b"(99999, 99999), }"), "past the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_errors_name_the_file_and_the_cause(folder, data, message):
    with pytest.raises(InputError, match=f"given.csv.*{message}"):
        loaded(folder, data)


@settings(max_examples=150)
@given(st.text('01-+.,;e j\t\n"#x', max_size=30) | st.binary(max_size=30))
def test_any_text_gives_an_array_or_a_clear_error(folder, data):
    with suppress(InputError):
        array = loaded(folder, data)
        assert array.ndim == 2
        assert np.isfinite(array).all()


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=100)
@given(st.integers(0, 200), st.binary(max_size=3), st.integers(0, 3))
def test_a_damaged_file_gives_an_array_or_a_clear_error(folder, suffix, at, inserted, removed):
    save_array(folder / f"whole{suffix}", EXPECTED, cell_px=2)
    data = (folder / f"whole{suffix}").read_bytes()
    with suppress(InputError):
        assert loaded(folder, data[:at] + inserted + data[at + removed :]).ndim == 2


def test_a_matrix_drawn_elsewhere_is_read_and_a_photograph_is_not(tmp_path):
    Image.fromarray(matrix_picture([[5, 7], [7, 9]], cell_px=5)).save(tmp_path / "drawn.png")
    assert load_array(tmp_path / "drawn.png").tolist() == [[0, 1], [1, 2]]
    Image.radial_gradient("L").save(tmp_path / "photo.png")
    with pytest.raises(InputError, match="photograph"):
        load_array(tmp_path / "photo.png")


def test_a_name_is_a_file_and_other_text_a_description():
    assert open_array("zech order=16 fill=0.5").array.fill == 0.5
    with pytest.raises(InputError, match="no such file"):
        open_array("missing.csv")


def test_the_correlation_picture_has_its_peak_in_the_middle():
    picture = correlation_picture([[50, 0, 0], [-3, 3, 0], [0, 0, 0]])[::256, ::256].astype(int)
    assert picture[1, 1].tolist() == [0, 0, 0]
    redness = np.sign(picture[..., 0] - picture[..., 2])
    assert redness.tolist() == [[0, 0, 0], [0, 0, 0], [0, -1, 1]]
