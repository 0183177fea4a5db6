import numpy as np
import pytest
from PIL import Image

from slpattern import codes
from slpattern.codes.catalogue import COLUMNS, FAMILIES


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_families_lists_the_catalogue(cli):
    words = cli("array", "families").out.split()
    assert {*FAMILIES, *(f"column={name}" for name in COLUMNS)} <= set(words)


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_is_built(cli, name):
    words = [f"{each.name}={each.example}" for each in FAMILIES[name].parameters if each.required]
    assert cli("array", "build", name, *words, "-o", "a.npy").status == 0
    assert np.array_equal(np.load("a.npy"), codes.construct(" ".join([name, *words])))


def test_parameters_may_be_typed_as_options(cli):
    outcome = cli("array", "build", "quadratic", "--p", 7, "--multiplier=3", "--column", "legendre")
    assert outcome.out.splitlines()[0] == "0,1,-1,-1,-1,1,0"


def test_symbols_are_the_elements_of_the_field(cli):
    cli("array", "build", "zech", "order=16", "field=4", "--symbols", "-o", "a.csv")
    assert set(np.loadtxt("a.csv", delimiter=",").ravel()) == {0, 1, 2, 3}


def test_report_on_a_file_against_a_family(cli):
    cli("array", "build", "exponential", "p=7", "-o", "a.png")
    outcome = cli("array", "report", "a.png", "--against", "inverse-exponential p=7", "--picture", "c.png")
    assert "peak 42; elsewhere 2, -6" in outcome.out
    assert "10, 2, -6" in outcome.out
    assert len(Image.open("c.png").getcolors()) == 3


@pytest.mark.parametrize("way", [[], ["--steps", "2,5"], ["--by-rows"]])
def test_unfold_and_fold_back(cli, way):
    assert "42 entries" in cli("array", "unfold", "exponential", "p=7", "-o", "s.csv", *way).out
    cli("array", "fold", "s.csv", "--rows", 7, "-o", "a.npy", *way)
    assert np.array_equal(np.load("a.npy"), codes.construct("exponential p=7"))


def test_members(cli):
    assert len(cli("array", "members", "zech", "order=16").out.splitlines()) == 16
    assert len(cli("array", "members", "zech", "order=16", "--optimum").out.splitlines()) == 4
    assert "more than 3" in cli("array", "members", "zech", "order=16", "--most", 3).err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("build quadratic p=33", "33 is not prime; try 31 or 37"),
        ("build quadratic p=1000003", "past the limit"),
        ("build quadratic p=7 -o a.xlsx", "end its name with .csv, .npy or .png"),
        ("report quadratic p=7 --against index", "--against: index needs p"),
        ("report missing.csv", "missing.csv: no such file"),
        ("unfold quadratic p=7 -o s.csv", "unfold it by rows"),
        ("members m-array order=8 --optimum", "no known optimum set"),
    ],
)
def test_bad_input(cli, tmp_path, line, message):
    outcome = cli("array", *line.split())
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert message in outcome.err
