import csv
import errno
import io
import json
import os
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image

import slpattern as sl
from slpattern.files import atomic
from slpattern.files.results.points import PointsWriter

BOARD = sl.Spec.for_paper(cols=12, rows=10, cell_mm=10)
OTHER = sl.Spec.for_projector((640, 480), cols=12, rows=10, member=3)
CORNERS = 11 * 9
CELL_PX, RIM_CELLS = 18, 2


def photograph(spec):
    """Blurred and dimmed, with corner (u, v) at ((u, v) + RIM_CELLS)·CELL_PX − ½."""
    size = 16 * CELL_PX, 14 * CELL_PX
    sharp = spec.pattern.render(cell_px=CELL_PX, origin=(-RIM_CELLS, -RIM_CELLS), size_px=size)
    return np.rint(cv2.GaussianBlur(sharp * 0.7 + 30, None, 1.0)).astype(np.uint8)


def rows(path="p.csv"):
    return list(csv.DictReader(io.StringIO(Path(path).read_text("utf-8"))))


def worst_error(table):
    u, v, x, y = (np.array([float(row[key]) for row in table]) for key in "uvxy")
    return np.hypot(x + 0.5 - (u + RIM_CELLS) * CELL_PX, y + 0.5 - (v + RIM_CELLS) * CELL_PX).max()


def listing():
    return sorted(path.as_posix() for path in Path().rglob("*") if path.is_file())


@pytest.fixture(autouse=True)
def _a_board_and_its_photograph(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sl.export(BOARD, "board.json")
    Image.fromarray(photograph(BOARD)).save("a.png")


@pytest.mark.parametrize("spec", ["board.json", BOARD.label.lower()])
def test_corners_go_to_csv_from_a_spec_or_its_label(cli, spec):
    status, out, _ = cli("decode", spec, "a.png", "--csv", "p.csv")
    assert status == 0 and f"a.png: {CORNERS} corners" in out
    assert list(rows()[0]) == ["image", "id", "u", "v", "x", "y", "sigma"]
    assert [int(row["id"]) for row in rows()] == list(range(CORNERS))
    assert worst_error(rows()) < 0.05


def test_the_same_photograph_gives_the_same_corners_however_it_was_saved(cli):
    grey, turned = photograph(BOARD), Image.Exif()
    turned[274] = 6
    image = Image.fromarray(grey)
    image.save("turned.JPG", quality=95, progressive=True, exif=turned)
    image.save("turned.tif", exif=turned)
    image.convert("CMYK").save("cmyk.jpeg", quality=95)
    image.convert("P").save("палитра 1.png")
    image.convert("RGBA").save("wrong.jpg", "PNG")
    image.convert("RGB").save("b.bmp")
    image.save("b.webp", lossless=True)
    image.save("b.pgm")
    tifffile.imwrite("12 bits.tif", grey.astype(np.uint16) * 16)
    tifffile.imwrite("float.tif", grey.astype(np.float32) / 255)
    Image.fromarray(grey.astype(np.uint16) * 257).save("16 bits.png")
    assert cli("decode", "board.json", ".", "--csv", "p.csv").status == 0
    assert len(rows()) == 12 * CORNERS
    assert worst_error(rows()) < 0.05


def test_bad_files_are_named_and_the_rest_is_saved(cli):
    Path("b.png").write_bytes(Path("a.png").read_bytes()[:900])
    Path("c.jpg").touch()
    Path("d.png").write_bytes(Path("a.png").read_bytes())
    status, out, err = cli("decode", "board.json", "*.??g", "--csv", "p.csv", "--json", "p.json")
    assert status == 2 and "b.png is cut off" in err and "c.jpg is empty" in err
    assert f"{2 * CORNERS} corners in 2 of 4 images; 2 had an error" in out
    assert [row["image"] for row in rows()] == ["a.png"] * CORNERS + ["d.png"] * CORNERS
    images = json.loads(Path("p.json").read_text())["images"]
    assert [bool(image["error"]) for image in images] == [False, True, True, False]


def test_nothing_found_gives_the_decoders_reason(cli):
    Image.new("L", (200, 200), 90).save("blank.png")
    status, out, _ = cli("decode", "board.json", "blank.png")
    assert status == 1 and sl.Decoder(BOARD.pattern).decode(sl.read_image("blank.png")).reason in out
    assert cli("decode", "board.json", "blank.png", "a.png").status == 0


def test_warnings_are_shown(cli):
    faint = (photograph(BOARD) * 0.05 + 100).astype(np.uint8)
    Image.fromarray(faint).save("faint.png")
    warning, *_ = sl.Decoder(BOARD.pattern).decode(faint).warnings
    assert f"warning: faint.png: {warning}" in cli("decode", "board.json", "faint.png").err


def test_several_specs_and_a_measured_pitch(cli):
    sl.export(OTHER, "beam.json")
    Image.fromarray(np.hstack([photograph(BOARD), photograph(OTHER)])).save("two.png")
    cli("decode", "beam.json", "board.json", "two.png", "--measured-cell-mm", "9,9x10,1", "--csv", "p.csv")
    board, beam = ([row for row in rows() if row["spec"] == name] for name in ("board.json", "beam.json"))
    assert len(board) == len(beam) == CORNERS
    assert worst_error(board) < 0.05 and beam[0]["unit"] == "px"
    assert [board[-1][key] for key in ("u_units", "v_units", "unit")] == ["108.9000", "90.9000", "mm"]


def test_a_reflection_is_reported_apart(cli):
    Image.fromarray(np.hstack([photograph(BOARD), photograph(BOARD)[:, ::-1]])).save("mirror.png")
    _, out, err = cli("decode", "board.json", "mirror.png", "--csv", "p.csv")
    assert "seen in a mirror" in out and "--full" in err and len(rows()) == CORNERS
    cli("decode", "board.json", "mirror.png", "--csv", "p.csv", "--full")
    assert sorted(row["mirrored"] for row in rows()) == ["0"] * CORNERS + ["1"] * CORNERS


def test_a_video_gives_rows_and_an_overlay_for_each_frame(cli):
    frame = cv2.cvtColor(photograph(BOARD), cv2.COLOR_GRAY2BGR)
    writer = cv2.VideoWriter("clip.avi", cv2.VideoWriter.fourcc(*"MJPG"), 25, frame.shape[1::-1])
    for _ in range(5):
        writer.write(frame)
    writer.release()
    assert (
        cli("decode", "board.json", "clip.avi", "--every", 4, "--csv", "p.csv", "--overlay", "o").status == 0
    )
    assert [row["image"] for row in rows()] == ["clip.avi#0"] * CORNERS + ["clip.avi#4"] * CORNERS
    assert sorted(os.listdir("o")) == ["clip#000000-overlay.png", "clip#000004-overlay.png"]


def test_an_overlay_and_every_stage_are_saved(cli):
    assert cli("decode", "board.json", "a.png", "--overlay", "o.jpg", "--debug", "why").status == 0
    assert np.ptp(sl.read_image("o.jpg"), axis=2).max() > 100  # colour on a grey photograph
    explanation = sl.Decoder(BOARD.pattern).explain(photograph(BOARD))
    for number, (stage, picture) in enumerate(explanation.pictures.items(), start=1):
        assert np.array_equal(sl.read_image(f"why/a/{number}-{stage}.png"), picture)
    assert json.loads(Path("why/a/stages.json").read_text())["seconds"].keys() == explanation.seconds.keys()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.png board.json", "a.png is a PNG file, not a spec"),
        ("board.json board.json a.png", "the same pattern"),
        (f"{BOARD.label.replace('10mm', '12mm')} a.png", "typo"),
        ("board.json a.png --json board.json", "will not write over board.json"),
        ("board.json a.png --csv a.png", "will not write over a.png"),
        ("board.json a.png --overlay a.png", "will not write over a.png"),
        ("board.json a.png --overlay o.webp", "end its name with"),
        ("board.json a.png b.png --overlay o.png", "name a folder"),
        ("board.json a.png --csv p --json p", "named twice"),
        ("board.json a.png --csv p.csv --json missing/p.json", "does not exist"),
        ("board.json a.png --debug board.json", "cannot make the folder"),
        ("board.json a.png --measured-cell-mm 180", "--measured-cell-mm: "),
    ],
)
def test_a_mistake_gets_one_line_and_changes_no_file(cli, arguments, message):
    before = {name: Path(name).read_bytes() for name in listing()}
    status, _, err = cli("decode", *arguments.split())
    assert status == 2 and message in err and err.count("error") == 1
    assert {name: Path(name).read_bytes() for name in listing()} == before


@pytest.mark.parametrize(
    ("mishap", "status"), [(KeyboardInterrupt(), 130), (OSError(errno.ENOSPC, "full"), 2)]
)
def test_ctrl_c_or_a_full_disk_leaves_no_half_written_file(cli, monkeypatch, mishap, status):
    write = PointsWriter._write

    def failing(writer, text):
        write(writer, text)
        if "a.png" in text:
            raise mishap

    monkeypatch.setattr(PointsWriter, "_write", failing)
    Path("p.csv").write_text("earlier")
    assert cli("decode", "board.json", "a.png", "--csv", "p.csv", "--json", "p.json").status == status
    assert (listing(), Path("p.csv").read_text()) == (["a.png", "board.json", "p.csv"], "earlier")


@pytest.mark.parametrize(("full", "start"), [("p.csv", b"a.png,"), ("p.json", b'\n{"image"')])
def test_a_full_disk_is_blamed_on_the_file_that_met_it(cli, monkeypatch, full, start):
    class Filling(io.FileIO):
        def write(self, data):
            if data.startswith(start):
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    monkeypatch.setattr(atomic, "open", Filling, raising=False)
    status, _, err = cli("decode", "board.json", "a.png", "--csv", "p.csv", "--json", "p.json")
    assert status == 2 and f"error: cannot write {full}: No space left on device" in err
    assert listing() == ["a.png", "board.json"]
