import numpy as np
import pypdfium2
import pytest

import slpattern as sl

POINTS_PER_MM = 72 / 25.4


@pytest.mark.parametrize(("paper", "cell_mm"), [("A4", 10), ("Letter", 7.5)])
def test_a_pdf_drawn_by_pdfium_decodes_at_its_pitch(tmp_path, paper, cell_mm):
    spec = sl.Spec.for_paper(paper, cell_mm=cell_mm)
    sl.export(spec, tmp_path / "board.pdf")
    page = pypdfium2.PdfDocument((tmp_path / "board.pdf").read_bytes())[0]
    picture = page.render(scale=1, grayscale=True).to_pil()
    mm_per_px = np.divide(page.get_size(), picture.size) / POINTS_PER_MM

    found = sl.Decoder(spec.pattern).decode(np.asarray(picture))

    assert len(found) == (spec.cells[0] - 1) * (spec.cells[1] - 1)
    pitch_px = [
        np.polyfit(found.pattern_points[:, axis], found.image_points[:, axis], 1)[0] for axis in (0, 1)
    ]
    assert pitch_px * mm_per_px == pytest.approx([cell_mm, cell_mm], rel=0.0005)
