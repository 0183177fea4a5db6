import errno
import os

import numpy as np
import pytest
from PIL import Image

import slpattern as sl
from slpattern.files.export import SpecExistsError


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_spec_lies_beside_each_export(any_spec, tmp_path):
    name = "v1.2 a.PNG" if any_spec.projector_size else "v1.2 a.PDF"
    assert sl.export(any_spec, tmp_path / name) == (tmp_path / name, tmp_path / "v1.2 a.json")
    assert sl.load_spec(tmp_path / "v1.2 a.json") == any_spec


@pytest.mark.parametrize("name", ["beam.png", "beam.bmp", "beam.tif"])
def test_a_projectors_picture_is_its_frame(tmp_path, name):
    spec = sl.Spec.for_projector((1366, 768))
    sl.export(spec, tmp_path / name)
    picture = Image.open(tmp_path / name)
    assert picture.size == (1366, 768)
    assert np.array_equal(picture, spec.render())


@pytest.mark.parametrize(("cell_mm", "given", "dpi"), [(10, None, 300), (3, None, 600), (10, 150, 150)])
def test_a_boards_png_has_its_dpi_and_the_papers_size(tmp_path, cell_mm, given, dpi):
    sl.export(sl.Spec.for_paper((80, 100), cell_mm=cell_mm, margin_mm=2), tmp_path / "a.png", dpi=given)
    picture = Image.open(tmp_path / "a.png")
    assert picture.info["dpi"] == pytest.approx((dpi, dpi), rel=1e-4)
    assert picture.size == pytest.approx((80 / 25.4 * dpi, 100 / 25.4 * dpi), abs=0.5)


def test_a_different_spec_is_replaced_only_on_purpose(board, tmp_path):
    sl.export(board.measured(9.9), tmp_path / "a.pdf")
    before = contents(tmp_path)
    for other in (board, sl.Spec.for_paper(member=1)):
        for name in ("a.pdf", "a.svg", "a.json"):
            with pytest.raises(SpecExistsError, match=r"a\.json holds a different spec"):
                sl.export(other, tmp_path / name)
    assert contents(tmp_path) == before
    sl.export(board.measured(9.9), tmp_path / "a.svg")
    sl.export(board, tmp_path / "a.pdf", overwrite=True)
    assert sl.load_spec(tmp_path / "a.json") == board


def test_somebody_elses_json_is_not_replaced(board, tmp_path):
    (tmp_path / "package.json").write_text("{}")
    with pytest.raises(SpecExistsError, match="not a spec"):
        sl.export(board, tmp_path / "package.pdf")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.jpg", {}, "end its name with"),
        ("missing/a.pdf", {}, "folder .* does not exist"),
        ("a.pdf", {"dpi": 300}, "dpi is only for"),
        ("a.png", {"dpi": 9600}, "megapixels"),
    ],
)
def test_a_refused_export_leaves_nothing(board, tmp_path, name, options, message):
    with pytest.raises(sl.InputError, match=message):
        sl.export(board, tmp_path / name, **options)
    assert not contents(tmp_path)


@pytest.mark.parametrize("failing_file", [1, 2])
@pytest.mark.parametrize(
    ("mishap", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), sl.InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_full_disk_or_ctrl_c_leaves_the_old_pair(
    board, tmp_path, monkeypatch, failing_file, mishap, raised
):
    sl.export(board, tmp_path / "a.pdf")
    before, seen = contents(tmp_path), set()

    def fsync(descriptor):
        seen.add(descriptor)
        if len(seen) == failing_file:
            raise mishap

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(raised):
        sl.export(sl.Spec.for_paper(member=1), tmp_path / "a.pdf", overwrite=True)
    assert contents(tmp_path) == before


def test_progress_counts_sheets_and_can_cancel(tmp_path):
    def cancel(done, total):
        raise TimeoutError(done, total)

    with pytest.raises(TimeoutError) as stop:
        sl.export(sl.Spec.for_paper(cell_mm=30, board_mm=(330, 240)), tmp_path / "a.pdf", progress=cancel)
    assert stop.value.args == (1, 2) and not contents(tmp_path)
