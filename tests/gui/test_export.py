import pypdfium2
import pytest
from PIL import Image
from slpattern_gui.session import Medium

import slpattern as sl


@pytest.fixture
def page(user):
    return user.go("Export and project")


def test_each_format_is_saved_with_its_spec(user, page, tmp_path):
    for kind in ("PDF", "SVG", "PNG"):
        user.click(f"{kind}…", answers=[tmp_path / kind])
        assert sl.load_spec(tmp_path / f"{kind}.json") == user.session.board
    assert pypdfium2.PdfDocument(tmp_path / "PDF.pdf")[0].get_size() == pytest.approx((595.3, 841.9), abs=0.1)
    assert 'width="210mm"' in (tmp_path / "SVG.svg").read_text()
    user.click("Projector")
    user.click("PNG…", answers=[tmp_path / "beam.png"])
    with Image.open(tmp_path / "beam.png") as picture:
        assert picture.size == (1280, 720)
    user.click("PDF…", answers=[tmp_path / "beam.pdf"])
    assert pypdfium2.PdfDocument(tmp_path / "beam.pdf")[0].get_size() == pytest.approx((960, 540))
    user.type(page.frame_width, "wide")
    user.click("SVG…")
    assert "Width: 'wide' is not" in user.error
    user.type(page.frame_width, "6,4 cm")
    user.click("SVG…", answers=[tmp_path / "beam.svg"])
    assert 'width="64mm" height="36mm"' in (tmp_path / "beam.svg").read_text() and not user.error


def test_another_spec_is_replaced_only_on_purpose(user, page, tmp_path):
    earlier = sl.Spec.for_paper("A5")
    sl.export(earlier, tmp_path / "board.json")
    (question,) = user.click("PDF…", answers=[tmp_path / "board.pdf", "Cancel"])
    assert "different spec" in question
    assert sl.load_spec(tmp_path / "board.json") == earlier and not (tmp_path / "board.pdf").exists()
    user.click("PDF…", answers=[tmp_path / "board.pdf", "Overwrite"])
    assert sl.load_spec(tmp_path / "board.json") == user.session.board


@pytest.mark.parametrize(
    "spec",
    [
        sl.Spec.for_paper((300, 200), cell_mm=7.25, cols=50, rows=9, member=3, mark=0.3, margin_mm=4),
        sl.Spec.for_projector((800, 600), cell_px=12, member=2),
        sl.Spec.for_screen((1280, 800), pixel_mm=0.1234, cell_px=40),
    ],
)
def test_an_opened_spec_fills_the_fields_that_make_it_again(user, page, tmp_path, spec):
    sl.export(spec, tmp_path / "old.json")
    user.click("Open spec…", answers=[tmp_path / "old.json"])
    opened = user.session.spec
    assert opened == spec
    user.go("Design").form.edited.emit()
    user.settle()
    assert user.session.spec == spec and user.session.spec is not opened


def test_a_label_stands_in_for_a_lost_spec(user, page):
    lost = sl.Spec.for_paper("A3", member=5)
    user.type(page.label, lost.label.replace("M5", "M4"))
    user.click("Use label")
    assert "typo" in user.error
    user.type(page.label, lost.label)
    user.click("Use label")
    assert user.session.specs[Medium.PAPER] == lost and not user.error
