import numpy as np
import pytest
from PyQt6.QtCore import QPointF
from slpattern_gui.views.surfaces import model
from slpattern_gui.views.surfaces.model_view import ModelView
from slpattern_gui.views.surfaces.range_image import RangeImage
from slpattern_gui.views.ticks import ticks

import slpattern as sl
from slpattern.scanning.depth_map import grid_triangles


@pytest.fixture(scope="module")
def steps():
    """Two plates of 100×200 mm side by side, 300 mm apart in depth."""
    x, y = np.meshgrid(*[np.arange(-100.0, 100)] * 2)
    grid = np.dstack([x, y, np.where(x < 0, 1000, 1300)])
    return sl.Mesh(grid.reshape(-1, 3), grid_triangles(grid))


@pytest.mark.parametrize("bare", [False, True])
def test_a_large_model_is_coarse_only_while_it_moves(qtbot, steps, monkeypatch, bare):
    monkeypatch.setattr(model, "_COARSE_POINTS", 2000)
    drawn, draw = [], model.Level.draw
    monkeypatch.setattr(
        model.Level,
        "draw",
        lambda level, *more: drawn.append(len(level.mesh.triangles) or len(level.mesh)) or draw(level, *more),
    )
    view = ModelView()
    qtbot.addWidget(view)
    view.resize(500, 400)
    view.show_model(model.Model.of(sl.Mesh(steps.points_mm) if bare else steps))
    view.drag(QPointF(5, 0))
    view.grab()
    assert drawn[-1] < 5000
    qtbot.waitUntil(lambda: not view.moving)
    view.grab()
    assert drawn[-1] == len(steps.points_mm if bare else steps.triangles)
    point = np.array([-50, 20, 1000])
    at = QPointF(*view.to_widget(point))
    assert view.pick(at).point_mm == pytest.approx(point, abs=2)
    view.zoom(3, at)
    assert view.to_widget(point) == pytest.approx([at.x(), at.y()])


@pytest.mark.parametrize("bare", [False, True])
def test_an_outline_on_a_mesh_chooses_the_points_under_it(steps, bare):
    image = RangeImage.of(sl.Mesh(steps.points_mm) if bare else steps)
    corners = np.array([(-20.5, -10.5, 0), (30.5, -10.5, 0), (30.5, 40.5, 0), (-20.5, 40.5, 0)])
    x, y, _ = steps.points_mm.T
    assert np.array_equal(image.inside(image.project(corners)), (abs(x - 5) <= 25) & (abs(y - 15) <= 25))
    assert np.allclose(image.spread(steps.points_mm[:, 2]), image.points_mm[..., 2], equal_nan=True)


def test_ticks_are_round_and_inside():
    assert [text for _, text in ticks(-0.26, 0.26, 6)] == ["−0.2", "−0.1", "0.0", "0.1", "0.2"]
    assert [value for value, _ in ticks(1135, 1273, 3)] == [1150, 1200, 1250]
