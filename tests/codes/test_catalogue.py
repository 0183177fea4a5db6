import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slpattern import InputError, codes
from slpattern.codes.catalogue import COLUMNS, EDITS, FAMILIES

LENGTHS = {"m-sequence": 63, "gmw": 63, "sidelnikov": 30, "roots-of-unity": 30, "own": 7}


def examples(parameters):
    return {each.name: each.example for each in parameters}


@pytest.mark.parametrize("name", FAMILIES)
def test_every_example_works_and_its_description_rebuilds_it(name):
    made = codes.construct(name, **examples((*FAMILIES[name].parameters, *EDITS)))
    label = made.description.replace(" ", ":").replace("-", "_").upper()
    assert codes.construct(made.description) == codes.construct(label) == made


@pytest.mark.parametrize("name", COLUMNS)
def test_every_column_works_with_its_examples(name):
    rows = LENGTHS.get(name, 31)
    made = codes.construct(
        "own", shifts=[0, None, 2], rows=rows, column=name, **examples(COLUMNS[name].parameters)
    )
    assert np.asarray(made).shape == (rows, 3)
    assert name in [*codes.fitting_columns(rows), "own"]


def test_a_construction_is_what_its_parts_build():
    made = codes.construct("Zech  order = 64", field=4, multiplier="2", decimation="", fill=None)
    elements, shifts = codes.columns.m_sequence(4, 3), codes.shifts.zech(64, multiplier=2)
    assert made.description == "zech order=64 multiplier=2 column=m-sequence field=4"
    assert made.symbols == codes.build(elements, shifts)
    assert made.array == codes.build(codes.columns.to_phases(elements, 4), shifts)


def test_own_shifts_and_values():
    made = codes.construct("own shifts=0,-,1 rows=2 values=1i,−2 fill=0.5")
    assert np.asarray(made).tolist() == [[1j, 0.5, -2], [-2, 0.5, 1j]]


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ("", "name a family"),
        ("quadratik p=7", "try quadratic"),
        ("quadratic", "needs p, such as p=31"),
        ("quadratic 7", "not a parameter such as p=31"),
        ("quadratic p=33", "33 is not prime; try 31 or 37"),
        ("quadratic p=7.5", "p: '7.5' is not a whole number"),
        ("quadratic p=7 p=11", "given twice"),
        ("quadratic p=7 multipler=2", "try multiplier"),
        ("quadratic p=11 column=hall", "try 31. Columns of that length: legendre, binary-legendre, impulse"),
        ("zech order=64 field=16", "try 2, 4, 8 or 64"),
        ("zech order=1048576", "past the limit"),
        ("m-array order=4 degree=999999999", "past the limit"),
        ("own shifts=1 rows=3 values=1,2", "values has 2 entries"),
    ],
)
def test_mistakes_are_explained(description, message):
    with pytest.raises(InputError, match=message):
        codes.construct(description)


NAMES = sorted(
    {p.name for entry in (*FAMILIES.values(), *COLUMNS.values()) for p in entry.parameters}
    | set(examples(EDITS))
)
WORDS = [
    "-1",
    "0",
    "1",
    "2",
    "3",
    "4",
    "7",
    "9",
    "16",
    "1,0,1",
    "-",
    "nan",
    "1e400",
    "9" * 30,
    "2j",
    ",",
    "x",
]


@settings(max_examples=300)
@given(
    st.sampled_from(list(FAMILIES)),
    st.sampled_from(["", *COLUMNS]),
    st.dictionaries(st.sampled_from(NAMES), st.sampled_from(WORDS), max_size=2),
)
def test_any_parameters_give_an_array_or_a_clear_error(family, column, changes):
    start = examples(each for each in FAMILIES[family].parameters if each.required)
    with suppress(InputError):
        made = codes.construct(family, column=column, **{**start, **changes})
        assert codes.construct(made.description) == made
        assert codes.report(made).correlation.shape == made.array.shape


def test_report_of_example_1():
    first, second = (codes.construct("quadratic p=7 column=legendre", multiplier=a) for a in (3, 6))
    found = codes.report(first, against=second).properties
    assert found["Autocorrelation"] == "peak 42; elsewhere 0, -7"
    assert found["Cross-correlation"] == "7, 0, -7"
    assert found["Columns matching across"] == "2, 1, 0"
    assert found["Distinct differences"] == found["Weak, at every separation"] == "holds"
    assert found["Equal to its own"] == "left-right mirror image"
    assert found["Cyclically equivalent"] == "no"


def test_report_of_other_arrays():
    hyperbolic = codes.report(np.asarray(codes.construct("hyperbolic p=31"))).properties
    assert hyperbolic["Distinct differences"].startswith("fails: at separation 1")
    assert hyperbolic["Linear complexity"] == "5, of the column over GF(2)"
    assert hyperbolic["Smallest window"].startswith("5×3")
    assert "repeats itself" in str(codes.report(np.ones((3, 3))))
    assert "not cyclic shifts" in str(codes.report([[1, 2], [3, 4]]))


def test_importing_loads_nothing_heavy():
    heavy = "{'numba', 'cv2', 'scipy', 'galois', 'PIL'}"
    script = f"import sys, slpattern.codes; sys.exit(bool({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
