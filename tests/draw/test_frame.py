"""A frame's vectors, drawn by other programs, against its pixels."""

from xml.etree import ElementTree

import numpy as np
import pypdfium2
import pytest

import slpattern as sl

BEAM = sl.Spec.for_projector((500, 333), cell_px=24, member=1)
SCREEN = sl.Spec.for_screen((333, 500), pixel_mm=0.25, cell_px=24)


def assert_shows_frame(seen, spec):
    frame = spec.render()
    difference = np.abs(seen[: frame.shape[0], : frame.shape[1]].astype(int) - frame)
    assert difference.mean() < 2 and difference.max() < 128
    assert (seen[0] == frame[0, 0]).all() and (seen[:, 0] == frame[0, 0]).all()


@pytest.mark.parametrize(("spec", "width_mm"), [(BEAM, None), (BEAM, 36), (SCREEN, None)])
def test_the_page_of_a_pdf_is_the_frame(tmp_path, spec, width_mm):
    sl.export(spec, tmp_path / "frame.pdf", width_mm=width_mm)
    (page,) = pypdfium2.PdfDocument(tmp_path / "frame.pdf")
    size_px = np.array(spec.placement.size_px)
    points_a_pixel = width_mm / 25.4 * 72 / size_px[0] if width_mm else 0.75
    assert page.get_size() == pytest.approx(size_px * points_a_pixel, abs=1e-3)
    scale = (1 - 1e-5) / points_a_pixel  # the renderer rounds the size up
    assert_shows_frame(page.render(scale=scale, grayscale=True).to_numpy().squeeze(), spec)
    assert sl.load_spec(tmp_path / "frame.json") == spec


@pytest.mark.parametrize(
    ("spec", "width_mm", "size"),
    [(BEAM, None, ["500", "333"]), (BEAM, 50, ["50mm", "33.3mm"]), (SCREEN, None, ["333", "500"])],
)
def test_an_svg_is_the_frame(qapp, tmp_path, spec, width_mm, size):
    from PyQt6.QtGui import QImage, QPainter
    from PyQt6.QtSvg import QSvgRenderer

    path, _ = sl.export(spec, tmp_path / "frame.svg", width_mm=width_mm)
    assert [ElementTree.parse(path).getroot().get(side) for side in ("width", "height")] == size
    image = QImage(*spec.placement.size_px, QImage.Format.Format_RGB32)
    image.fill(0x808080)
    with QPainter(image) as painter:
        QSvgRenderer(str(path)).render(painter)
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    assert_shows_frame(pixels.reshape(image.height(), image.width(), 4)[..., 1], spec)


@pytest.mark.parametrize(
    ("spec", "name", "width_mm", "cause"),
    [
        (BEAM, "a.png", 36, "only for"),
        (sl.Spec.for_paper(), "a.pdf", 36, "only for"),
        (BEAM, "a.pdf", 0, "must be a number from"),
        (SCREEN, "a.pdf", 5000, "must be a number from"),
    ],
)
def test_a_width_that_cannot_be_used_is_refused(tmp_path, spec, name, width_mm, cause):
    with pytest.raises(sl.InputError, match=cause):
        sl.export(spec, tmp_path / name, width_mm=width_mm)
    assert not list(tmp_path.iterdir())
