import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import slpattern as sl


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_board_and_its_spec(cli):
    status, out, _ = cli("generate", "--paper", "a4", "--cell-mm", "7,5", "-o", "b.pdf", "-o", "b.svg")
    spec = sl.load_spec("b.json")
    assert (status, spec) == (0, sl.Spec.for_paper("A4", cell_mm=7.5))
    assert spec.label in out
    assert sorted(path.name for path in Path().iterdir()) == ["b.json", "b.pdf", "b.svg"]


def test_dpi_goes_to_the_picture_among_the_outputs(cli):
    assert cli("generate", "-o", "b.pdf", "--dpi", 100).status == 2
    assert cli("generate", "-o", "b.pdf", "-o", "b.png", "--dpi", 100).status == 0
    with Image.open("b.png") as picture:
        assert picture.width == pytest.approx(210 / 25.4 * 100, abs=1)


def test_a_projectors_pattern(cli):
    assert (
        cli("generate", "--projector", "800×600", "--cell-px", "16", "--member", 2, "-o", "p.png").status == 0
    )
    assert np.array_equal(
        Image.open("p.png"), sl.Spec.for_projector((800, 600), cell_px=16, member=2).render()
    )


def test_a_label_gives_the_same_file_again(cli):
    cli("generate", "--paper", "letter", "--landscape", "--mark", "0,4", "--margin-mm", "1cm", "-o", "a.pdf")
    assert cli("generate", "--spec", sl.load_spec("a.json").label, "-o", "b.pdf").status == 0
    assert Path("a.pdf").read_bytes() == Path("b.pdf").read_bytes()


def test_the_measured_pitch_is_kept_only_on_purpose(cli):
    cli("generate", "-o", "a.json")
    again = "generate", "--spec", "a.json", "--measured-cell-mm", "9,96x9,98", "-o", "a.json"
    status, _, err = cli(*again)
    assert status == 2 and "--overwrite" in err
    assert cli(*again, "--overwrite").status == 0
    assert sl.load_spec("a.json").placement.pitch == (9.96, 9.98)


def test_the_camera_chooses_the_cell_and_nothing_is_written_unasked(cli):
    status, out, _ = cli("generate", "--camera", "1920X1080", "--fov-deg", 90, "--distance-mm", "60cm")
    assert status == 0 and "Cells of 15 mm suit" in out and "12×17 cells of 15 mm" in out
    assert not list(Path().iterdir())


def test_an_array_from_a_file_or_a_family(cli):
    symbols = np.random.default_rng(0).integers(0, 4, (12, 10))
    np.savetxt("own.csv", symbols, "%d", ";", "\r\n", encoding="utf-16")
    assert cli("generate", "--array", "own.csv", "-o", "own.pdf").status == 0
    assert np.array_equal(sl.load_spec("own.json").pattern.symbols, symbols)
    assert (
        cli("generate", "--array", "zech order=64 field=4", "--cols", 20, "--rows", 9, "-o", "z.svg").status
        == 0
    )
    spec = sl.load_spec("z.json")
    assert (spec.cells, spec.pattern.construction["kind"]) == ((20, 9), "family")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--paper A4 --projector 800x600", "--paper is for a printed board"),
        ("--projector 800x600 --portrait", "--portrait is for a printed board"),
        ("--cell-px 16", "--cell-px needs --projector"),
        ("--projector 800", "--projector: '800' is not a size"),
        ("--projector 800x600 --width-mm wide", "--width-mm: 'wide'"),
        ("--cell-mm ten", "--cell-mm: 'ten'"),
        ("--cell-mm 0", "cell_mm must be"),
        ("--member 8", "member"),
        ("--view-mm 500", "needs --camera"),
        ("--camera 640x480", "needs --view-mm"),
        ("--camera 640x480 --fov-deg 60", "--distance-mm"),
        ("--spec a.json --cols 9", "--cols does not go with --spec"),
        ("--spec a.json", "a.json: no such file"),
    ],
)
def test_a_mistake_gets_one_line_and_no_file(cli, arguments, message):
    status, _, err = cli("generate", *arguments.split(), "-o", "out.pdf")
    assert status == 2 and message in err and err.count("\n") == 1
    assert not list(Path().iterdir())


def test_the_commands_load_no_heavy_library_until_they_run():
    code = "import sys, slpattern.cli.generate, slpattern.cli.decode; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_screen_is_a_board_in_millimetres(cli, tmp_path):
    result = cli("generate", "--screen", "1920x1080", "--diagonal-in", "24", "-o", tmp_path / "screen.png")
    spec = sl.load_spec(tmp_path / "screen.json")
    assert result.status == 0 and spec == sl.load_spec(spec.label) and spec.label.startswith("SLP2-")
    assert spec.unit == "mm" and spec.to_units([1, 0])[0] / spec.placement.cell_px * 1920 == pytest.approx(
        531.3, abs=0.1
    )
    found = sl.Decoder(spec.pattern).decode(sl.read_image(tmp_path / "screen.png"))
    assert found.image_size == (1920, 1080) and len(found) == (spec.cells[0] - 1) * (spec.cells[1] - 1)
    assert "--pixel-mm or --diagonal-in" in cli("generate", "--screen", "1920x1080").err


def test_a_width_goes_to_the_vectors_of_a_frame(cli):
    status, out, _ = cli(
        "generate", "--projector", "900x600", "--width-mm", "3,6cm", "-o", "a.svg", "-o", "a.png"
    )
    assert status == 0 and "36 mm wide" in out
    assert 'width="36mm" height="24mm"' in Path("a.svg").read_text()
    assert sl.read_image("a.png").shape == (600, 900)
    status, _, error = cli("generate", "--width-mm", "36", "-o", "b.pdf")
    assert status == 2 and "only for a projector's" in error
