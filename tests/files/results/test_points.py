import csv
import json

import numpy as np
import pytest

import slpattern as sl
from slpattern.decode.detection import Region
from slpattern.files.results.points import save_points, writing_points


def detection(spec, points, **more):
    uv = np.array(points, float)
    return sl.Detection(
        spec.pattern,
        (640, 480),
        pattern_points=uv,
        image_points=uv * 20 + 0.12345,
        sigma=np.full(len(uv), 0.02),
        region_index=np.zeros(len(uv), np.int64),
        regions=(Region(np.int64(len(uv)), 9, 0, 1e-9),),
        **more,
    )


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_plain_csv_has_seven_columns_and_the_largest_copy(board, tmp_path):
    copies = [detection(board, [(1, 1), (3, 2)]), detection(board, [(1, 1)], mirrored=True)]
    save_points(tmp_path / "p.csv", [("a.png", copies), ("b.png", [])], {"board.json": board})
    assert (tmp_path / "p.csv").read_text().splitlines() == [
        "image,id,u,v,x,y,sigma",
        "a.png,0,1,1,20.1234,20.1234,0.0200",
        "a.png,19,3,2,60.1234,40.1234,0.0200",
    ]


def test_several_specs_add_columns_that_tell_them_apart(board, tmp_path):
    beam = sl.Spec.for_projector((1280, 720), member=1)
    found = [detection(beam, [(2, 1)]), detection(board, [(2, 1)]), detection(board, [(2, 1)], mirrored=True)]
    save_points(tmp_path / "p.csv", [("a.png", found)], {"b": board.measured((9.5, 10.5)), "p": beam})
    assert [list(row.values())[7:] for row in rows(tmp_path / "p.csv")] == [
        ["p", "0", "0", "31.5000", "15.5000", "px"],
        ["b", "0", "0", "19.0000", "10.5000", "mm"],
        ["b", "1", "1", "19.0000", "10.5000", "mm"],
    ]


def test_names_stay_text_and_still_name_their_files(board, tmp_path):
    plain = ['a, "b".png', "x;=1.png", "写真\n.png"]
    formulas = ["=1+1.png", "+a.png", "-a.png", "@a.png", "\t=a.png"]
    images = [(name, [detection(board, [(1, 1)])]) for name in plain + formulas]
    save_points(tmp_path / "p.csv", images, {"b": board})
    assert [row["image"] for row in rows(tmp_path / "p.csv")] == plain + [f"./{name}" for name in formulas]


def test_json_has_the_evidence_the_reasons_and_the_errors(board, tmp_path):
    with writing_points(tmp_path / "p.json", {"b": board}, as_json=True) as writer:
        writer.add("a.png", [detection(board, [(3, 2)], warnings=("clipped",))])
        writer.add("b.png", [sl.Detection(board.pattern, (8, 6), reason="too dark")])
        writer.add("c.png", [], error="c.png is empty")
    content = json.loads((tmp_path / "p.json").read_text())
    good, dark, bad = content["images"]
    (found,) = good["detections"]
    assert content["specs"] == {"b": {"label": board.label, "unit": "mm", "pitch": [10, 10]}}
    assert (found["ids"], found["points_in_units"], good["warnings"]) == ([19], [[30, 20]], ["clipped"])
    assert found["regions"] == [{"corners": 1, "marks_read": 9, "marks_wrong": 0, "false_alarm": 1e-9}]
    assert (dark["reason"], dark["detections"], bad["error"]) == ("too dark", [], "c.png is empty")


@pytest.mark.parametrize("name", ["board.json", "board.pdf"])
def test_points_never_replace_a_spec_or_a_picture(board, tmp_path, name):
    sl.export(board, tmp_path / "board.pdf")
    with pytest.raises(sl.InputError, match="will not write over"):
        save_points(tmp_path / name, [], {"b": board})
