import io
import pprint
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from slpattern import InputError
from slpattern.files.arrays.tables import parse_table

SIGNS = [[1, -1, 1], [-1, 1, 1]]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    "minus_one",
    ["(1)", "(1.00)", '"(1)"', "(-1)", "1-", "1.0-", "−1", "–1", "‑1", "－１", "（1）", "\u200e-1", "'-1"],
)
def test_every_spelling_of_a_negative_number_is_negative(minus_one, delimiter):
    text = "1,m,1\nm,1,1\n".replace(",", delimiter).replace("m", minus_one)
    assert parse_table(text).tolist() == SIGNS


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(1,5);2\n 3 ; ( 4 ) ", [[-1.5, 2], [3, -4]]),
        ("(1)\n(1)\n1", [[-1], [-1], [1]]),
        ("(1,5);(2,5)", [[-1.5, -2.5]]),
        ("(1+2j),(3-0j)", [[1 + 2j, 3]]),
        ("```csv\n1,2\n```", [[1, 2]]),
        ("TRUE,FALSE", [[1, 0]]),
        ("A = [1 -1 1; -1 1 1];", SIGNS),
        ("A = [1, -1, 1;\n     -1, 1, 1]", SIGNS),
        ("[1 -1 1\n -1 1 1]", SIGNS),
        ("[1 -1i; 1 + 2i 3]", [[1, -1j], [1 + 2j, 3]]),
        ("% MATLAB\nans =\n\n  2×3 int8 matrix\n\n    1   -1    1\n   -1    1    1\n", SIGNS),
        ("A =\n\n  Columns 1 through 2\n\n   1  -1\n  -1   1\n\n  Column 3\n\n   1\n   1\n", SIGNS),
        ("z =\n   1.0000 + 0.0000i  -0.5000 - 0.8660i\n", [[1, -0.5 - 0.866j]]),
        ("Out[3]= {{1, -1, 1}, {-1, 1,\n  1}}", SIGNS),
        ("{{1 + 2 I, -I}, {1.5*^-3, 2.`16.}}", [[1 + 2j, -1j], [0.0015, 2]]),
        ("np.array([[1, -1, 1], [-1, 1, 1]], dtype=np.int8)", SIGNS),
        ("[1, -1, 1]\n[-1, 1, 1]", SIGNS),
        ("[1,234]", [1, 234]),
    ],
)
def test_what_programs_print_and_people_type_is_read(text, expected):
    assert parse_table(text).tolist() == expected


def saved(array):
    file = io.StringIO()
    np.savetxt(file, array)
    return file.getvalue()


PRINTERS = {
    "str": str,
    "repr": repr,
    "savetxt": saved,
    "list": lambda array: str(array.tolist()),
    "pprint": lambda array: pprint.pformat(array.tolist()),
    "scalars": lambda array: str([list(row) for row in array]),
    "tuples": lambda array: str(tuple(tuple(row) for row in array.tolist())),
}
QUARTERS = st.integers(-400, 400).map(lambda number: number / 4)  # which are printed exactly
SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=20)


@pytest.mark.parametrize("printer", PRINTERS)
@settings(max_examples=20)
@given(
    arrays(bool, SHAPES)
    | arrays(np.int8, SHAPES)
    | arrays(float, SHAPES, elements=QUARTERS)
    | arrays(complex, SHAPES, elements=st.builds(complex, QUARTERS, QUARTERS))
)
def test_any_array_is_read_as_numpy_and_python_print_it(printer, array):
    assert parse_table(PRINTERS[printer](array)).tolist() == array.tolist()


@pytest.mark.parametrize("printer", [str, repr])
def test_a_sequence_that_numpy_wraps_stays_one(printer):
    sequence = np.random.default_rng(0).choice([-1, 1], 63)
    assert parse_table(printer(sequence)).tolist() == sequence.tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (str(np.ones((40, 40), int)), "abridged"),
        (repr(np.ones(2000)), "abridged"),
        ("{{1, <<5>>, 1}}", "abridged"),
        (str(np.ones((2, 2, 2))), "more than two deep"),
        (str(-np.ones(48, int)), "could be rows, or one wrapped sequence"),
        ("[[1, 2], [3]]", "row 2 has 1 entries"),
        ("[[1, 2], [3, 4]", "do not pair up"),
        ("[1 2; 3 4]'", "other text"),
        ("A =\n 1.0e+03 *\n 1.0230 0.0010", "common factor"),
        ("Columns 3 through 4\n1 2", "must begin"),
        ("1,5;1.200", "could be 1.2000 or 1200"),
        ("1,2²", "'2²' is not a number"),
        ("1,(+1)", "not a number"),
        ("1;(1,234)", "could be -1.234 or -1234"),
        ("1," + "9" * 30, "too large"),
        ("1," + "9" * 15_000 + "x", "limit of 200 characters"),
        ("#\n" * 100_001, "limit of 100000 comments"),
        ("[" + "1," * (5 << 20) + "]", "limited to 8 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_unclear_or_past_a_limit_is_refused_for_that(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_table(text)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*'[]{}(),;\n "1-.jI=\t', "2", "array(", "Column 1\n"]), max_size=14).map(
        "".join
    )
)
def test_any_brackets_give_numbers_or_a_clear_error(text):
    try:
        array = parse_table(text)
    except InputError as error:
        assert 0 < len(str(error)) < 200
    else:
        assert array.size and array.dtype.kind in "iufc"


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory works only there")
@pytest.mark.parametrize("entry", ["1\n", "1 "])
def test_too_many_entries_are_refused_within_a_gigabyte(tmp_path, entry):
    (tmp_path / "a.csv").write_text(entry * (2**24 + 1))
    capped = (
        "import resource; resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30)); import slpattern.__main__"
    )
    words = [sys.executable, "-c", capped, "array", "report", tmp_path / "a.csv"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 2 and "16777217 entries are past the limit" in done.stderr
