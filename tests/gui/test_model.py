import csv
from functools import partial

import numpy as np
import pytest
import trimesh
from PyQt6.QtCore import Qt

import slpattern as sl


def test_a_mesh_is_measured_and_cut_where_the_slider_says(user, tmp_path):
    cone = trimesh.creation.cone(radius=40, height=300, sections=256)
    cone.export(tmp_path / "cone.stl")
    page = user.go("Model")
    user.drop(tmp_path / "cone.stl")
    user.click("Measure one")
    measures = page.measures
    assert float(measures.numbers["Volume"].text().split()[0]) == pytest.approx(cone.volume / 1000, rel=1e-4)
    user.choose(measures.axis, "Across z")
    bare = user.sees(page.view)
    measures.slider.setValue(50)
    user.settle()
    assert (
        measures.section.girth_mm == pytest.approx(2 * np.pi * 30, rel=1e-3)
        and "At 75.0 mm" in measures.girth.text()
    )
    assert (user.sees(page.view) != bare).any()
    user.click("Save section…", answers=[tmp_path / "cut"])
    user.click("Save girths…", answers=[tmp_path / "girths"])
    rows = list(csv.DictReader((tmp_path / "girths.csv").read_text().splitlines()))
    girths = [2 * np.pi * 40 * (1 - float(row["along_mm"]) / 300) for row in rows]
    assert [float(row["girth_mm"]) for row in rows] == pytest.approx(girths, rel=1e-3)
    assert "<svg" in (tmp_path / "cut.svg").read_text() and not page.unsaved


def test_pieces_from_all_sides_are_merged_saved_and_kept(user, tmp_path, monkeypatch):
    monkeypatch.setitem(vars(sl), "merge", partial(sl.merge, voxel_mm=3))  # finer would only take longer
    whole = trimesh.creation.icosphere(4)
    x, y, z = whole.vertices.T
    whole.vertices *= (60 + 14 * np.sin(3 * x + 1) * np.cos(4 * y) + 9 * np.sin(5 * z + 2 * x))[:, None]
    mesh = sl.Mesh(whole.vertices, whole.faces).with_normals()
    for number, side in enumerate([*np.eye(3), *-np.eye(3)]):
        piece = mesh.selected(mesh.normals @ side > 0).moved(np.eye(4) + 10 * number * np.eye(4, k=3))
        sl.save_mesh(tmp_path / f"{number}.ply", piece)
    trimesh.creation.box((50, 60, 70)).export(tmp_path / "other.stl")
    page = user.go("Model")
    user.drop(*sorted(tmp_path.glob("*.ply")), tmp_path / "other.stl")
    page.list.item(6).setCheckState(Qt.CheckState.Unchecked)
    user.click("Merge")
    assert not user.error and "from 6 scans" in page.outcome.text()
    user.click("Save model…", answers=[tmp_path / "figure"])
    model = trimesh.load(tmp_path / "figure.stl")
    assert model.is_watertight and model.volume == pytest.approx(whole.volume, rel=0.01)
    volume = page.measures.numbers["Volume"].text()
    user.answering(lambda: user.menu("Save project"), [tmp_path / "work"])
    user.answering(lambda: user.menu("New project"), [])
    assert page.view.empty
    user.drop(tmp_path / "work.slproject")
    assert page.measures.numbers["Volume"].text() == volume and len(page.ticked) == 6


def test_the_virtual_figure_is_scanned_from_one_side_after_the_other(user):
    page = user.go("Model")
    user.click("Start camera", settle=False)
    for _ in range(2):
        user.click("Capture")
        user.click("Next side", settle=False)
    first, second = page.ticked
    assert (
        min(first.points, second.points) > 10_000
        and np.mean((first.image > 80) != (second.image > 80)) > 0.02
    )
