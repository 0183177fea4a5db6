"""calibration/ and patterns/ are what tools/make_targets.py makes today, and they decode."""

import runpy
from pathlib import Path

import numpy as np
import pypdfium2
import pytest

import slpattern as sl

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("calibration", "patterns")
BOARDS, FRAMES = sorted(ROOT.glob("calibration/*.pdf")), sorted(ROOT.glob("patterns/*.png"))


def files(root):
    return sorted(path.relative_to(root) for folder in FOLDERS for path in (root / folder).glob("[!.]*"))


def content(path):
    """What a file shows. Its bytes depend on the versions of zlib and reportlab."""
    if path.suffix == ".pdf":
        page = pypdfium2.PdfDocument(path.read_bytes())[0]
        return np.array(page.render(scale=0.8, grayscale=True).to_pil())
    return sl.read_image(path) if path.suffix == ".png" else path.read_text("utf-8")


def test_they_are_current_and_small(tmp_path):
    runpy.run_path(str(ROOT / "tools" / "make_targets.py"))["main"](tmp_path)
    assert files(ROOT) == files(tmp_path)
    for name in files(ROOT):
        assert np.array_equal(content(ROOT / name), content(tmp_path / name)), name
    assert sum((ROOT / name).stat().st_size for name in files(ROOT)) < 5_000_000


@pytest.fixture(scope="module")
def any_board():
    return sl.Decoder([sl.load_spec(path.with_suffix(".json")).pattern for path in BOARDS])


@pytest.mark.parametrize("path", BOARDS, ids=lambda path: path.stem)
def test_a_board_decodes_whole_and_as_no_other(path, any_board):
    pattern = sl.load_spec(path.with_suffix(".json")).pattern
    (found,) = any_board.decode_all(content(path))
    assert (found.pattern, len(found)) == (pattern, (pattern.cols - 1) * (pattern.rows - 1))


@pytest.mark.parametrize("path", FRAMES, ids=lambda path: path.stem)
def test_a_pattern_decodes_to_the_projectors_own_pixels(path):
    spec = sl.load_spec(path.with_suffix(".json"))
    found = sl.Decoder(spec.pattern).decode(content(path))
    assert len(found) == (spec.cells[0] - 1) * (spec.cells[1] - 1)
    assert np.abs(found.image_points - spec.to_units(found.pattern_points)).max() < 0.1
