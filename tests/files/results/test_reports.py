import json
from contextlib import closing
from datetime import date

import numpy as np
import pypdfium2
import pytest
from stage import Stage

import slpattern as sl
from slpattern.files.results.reports import save_report

NAMES = [
    "Übersicht ő.png",
    "съёмка.png",
    "校正の写真.png",
    "사진.png",
    "ภาพ.png",
    "<b>(a&b)\\.png",
    "x" * 300,
]


@pytest.fixture(scope="module")
def calibration():
    stage = Stage()
    blank = [sl.Detection(stage.board.pattern, stage.camera.size, reason="it is dark")] * 40
    names = [*NAMES, *(f"film.mp4#{n}" for n in range(40))]
    return sl.calibrate_camera([*stage.views(7), *blank], stage.board, names=names)


def test_the_pdf_has_it_all_and_names_in_any_script_stay_text(calibration, tmp_path):
    save_report(tmp_path / "report.pdf", calibration)
    with closing(pypdfium2.PdfDocument((tmp_path / "report.pdf").read_bytes())) as pdf:
        text = " ".join(" ".join(page.get_textpage().get_text_range().split()) for page in pdf)
        pictures = sum(
            each.type == pypdfium2.raw.FPDF_PAGEOBJ_IMAGE for page in pdf for each in page.get_objects()
        )
        margins = [np.array(page.render(scale=0.5).to_pil().convert("L"))[:, -25:].min() for page in pdf]
    assert len(margins) <= 3 and min(margins) == 255 and pictures == 4
    wanted = [*NAMES[:-1], str(date.today().year), Stage.board.label, calibration.verdict.summary[:60]]
    for each in (*wanted, f"fx {calibration.parameters['fx']:.0f}"[:-1], "and 28 more: it is dark"):
        assert each in text
    assert text.count("x") > 300


def test_scripts_get_the_numbers_and_the_codes(calibration, tmp_path):
    save_report(tmp_path / "report.json", calibration)
    saved = json.loads((tmp_path / "report.json").read_bytes(), parse_constant=pytest.fail)
    camera = saved["cameras"]["camera"]
    assert saved["grade"] == calibration.verdict.grade and camera["parameters"] == calibration.parameters
    assert [view["name"] for view in camera["views"]] == NAMES and len(saved["left_out"]) == 40
    assert {each.code for each in calibration.verdict.advice} <= {each["code"] for each in saved["findings"]}


def test_mistakes_are_named(calibration, tmp_path):
    sl.export(Stage.board, tmp_path / "board.json")
    for name, given, cause in [
        ("report.txt", calibration, ".pdf or .json"),
        ("report.pdf", calibration.camera, "not Camera"),
        ("board.json", calibration, "a spec"),
    ]:
        with pytest.raises(sl.InputError, match=cause):
            save_report(tmp_path / name, given)
