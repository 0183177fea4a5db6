import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QApplication

import slpattern as sl


def scroll(view, at, notches):
    at, none = QPointF(*at), Qt.MouseButton.NoButton
    plain, phase = Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    QApplication.sendEvent(
        view, QWheelEvent(at, at, QPoint(), QPoint(0, 120 * notches), none, plain, phase, False)
    )


def test_from_the_fields_to_the_saved_board(user, tmp_path):
    page = user.go("Design")
    form = page.forms["paper"]
    user.type(form.ground, "letter")
    user.type(form.cell, "7,5")
    user.choose(form.way, "Landscape")
    expected = sl.Spec.for_paper("Letter", cell_mm=7.5, landscape=True)
    assert page.inspector.view.pattern == expected.pattern
    assert page.certificate.verdict.text() == sl.certify(expected.pattern).summary[0]
    user.answering(lambda: user.menu("Save this page's result…"), [tmp_path / "mine.pdf"])
    assert sl.load_spec(tmp_path / "mine.json") == expected


def test_a_bad_field_is_explained_in_place_and_keeps_the_last_design(user):
    page, before = user.go("Design"), user.session.spec
    user.type(page.forms["paper"].cell, "<b>x")
    assert "Cell: '<b>x' is not" in page.problem.text()
    assert page.problem.textFormat() == Qt.TextFormat.PlainText
    assert user.session.spec == before and not user.error
    user.type(page.forms["paper"].cell, "12")
    assert not page.problem.isVisible()


def test_pointing_at_a_cell_shows_its_window_and_position(user):
    page = user.go("Design")
    view, symbols = page.inspector.view, user.session.spec.pattern.symbols
    user.point(view, *view.to_widget(np.array([7.5, 4.5])))
    window = " / ".join(f"{left} {right}" for left, right in symbols[4:7, 7:9])
    text = page.inspector.caption.text()
    assert "Row 4, column 7" in text and "(70, 40) mm" in text
    assert f"3×2 window  {window}  occurs only at row 4, column 7" in text


def test_the_largest_pattern_is_sharp_when_zoomed_and_panned(user, monkeypatch):
    monkeypatch.setattr(user.window.page.certificate, "certify", lambda pattern: None)  # which takes seconds
    user.session.use(sl.Spec.for_paper("A0", cell_mm=0.5, cols=1022, rows=1022))
    view, spot = user.window.page.inspector.view, (300, 200)
    before = view.to_scene(QPointF(*spot))
    scroll(view, spot, 21)
    assert view.scale > 40
    assert view.to_scene(QPointF(*spot)) == pytest.approx(before)
    user.drag(view, 90, -40)
    assert view.to_widget(before) == pytest.approx((390, 160))
    seen = user.sees(view)
    for col, row in np.floor(before).astype(int) + np.indices((3, 3)).reshape(2, -1).T:
        middle, top_mark = view.to_widget(np.array([[col + 0.5, row + 0.5], [col + 0.5, row]])).astype(int)
        assert seen[middle[1], middle[0]] == 255 * ((row + col) % 2)
        assert seen[top_mark[1], top_mark[0]] == 255 * (view.pattern.symbols[row, col] & 1)


def test_a_board_is_designed_for_a_screen_and_for_paper_again(user):
    page = user.go("Design")
    user.type(page.form.cell, "12")
    paper = user.session.board
    user.click("On a screen, not printed")
    user.type(page.form.ground, "1920x1080")
    user.type(page.form.diagonal, "24")
    assert user.session.board.placement.pixel_mm == pytest.approx(0.2767, abs=1e-4)
    user.click("On a screen, not printed")
    assert user.session.board == paper
