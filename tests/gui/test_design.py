import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QApplication

import slpattern as sl
from slpattern import codes
from slpattern.codes.catalogue import FAMILIES

ADVANCED = "Advanced: choose the array"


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


def test_an_array_of_the_advanced_panel_is_shown_and_saved(user, tmp_path):
    page = user.go("Design")
    user.click(ADVANCED)
    user.choose(page.family.family, "exponential")
    user.choose(page.family.column, "legendre")
    user.type(page.family.lines["p"], "33")
    assert "try 31 or 37" in page.family.problem.text()
    assert page.matrix.view.empty
    user.type(page.family.lines["p"], "23")
    assert not page.family.problem.isVisible()
    assert not page.matrix.view.empty
    assert "23 rows × 22 columns" in page.properties.toPlainText()
    user.go("Export and project")
    user.click("SVG…", answers=[tmp_path / "array.svg"])
    expected = sl.family_pattern(codes.construct("exponential p=23 column=legendre"))
    assert sl.load_spec(tmp_path / "array.json").pattern == expected

    user.start()
    page = user.go("Design")
    assert page.advanced.isChecked() and page.family.lines["p"].text() == "23"


def test_every_family_starts_with_parameters_that_work(user):
    panel = user.go("Design").family
    for name in FAMILIES:
        panel.show_description(name)
        assert codes.construct(panel.recipe.family, **dict(panel.recipe.settings)).description.startswith(
            name
        )


def choose_array(user, description):
    page = user.go("Design")
    user.click(ADVANCED)
    page.family.show_description(description)
    page.family.edited.emit()
    user.settle()
    return page


def point_at(user, view, row, col):
    user.point(view, *view.to_widget(np.array([col + 0.5, row + 0.5])))


def test_a_symmetric_array_gets_one_verdict(user):
    page = choose_array(user, "own")
    assert (
        "wrong IDs" in page.certificate.verdict.text()
        and page.certificate.verdict.property("kind") == "warning"
    )
    assert "in a mirror" not in page.certificate.details.text() and not page.problem.isVisible()


def test_an_array_outlives_a_switch_to_paper_and_changes_the_board_only_on_request(user):
    board = user.session.board
    user.click("Projector")
    page = choose_array(user, "exponential p=23 column=legendre")
    user.click("Paper")
    assert page.family.isVisible() and page.matrix.view.figure.values.shape == (23, 22)
    assert user.session.board == board
    user.type(page.form.cell, "12")
    assert user.session.board == sl.Spec.for_paper(cell_mm=12)
    user.click("Use the array here too")
    assert user.session.board.pattern == user.session.beam.pattern


def test_the_plain_matrix_tells_of_the_entry_under_the_mouse_and_is_saved(user, tmp_path):
    page = choose_array(user, "quadratic p=7 column=legendre")
    page.tabs.setCurrentWidget(tab := page.matrix)
    matrix = np.asarray(codes.construct("quadratic p=7 column=legendre"))
    rows = codes.smallest_window(matrix, cols=2).rows
    point_at(user, tab.view, 6, 2)
    window = " / ".join(f"{a} {b}" for a, b in np.roll(matrix, -6, axis=0)[:rows, 2:4]).replace("-", "−")
    assert f"{rows}×2 window  {window}  occurs only here" in tab.captioned.caption.text()
    assert [text for text, _ in tab.view.figure.scale] == ["1", "0", "−1"]
    seen = user.sees(tab.view)
    left, top = tab.view.to_widget(np.zeros(2)).astype(int)
    assert seen[top - 25 : top - 2, left:].std() > 0 and seen[top:, left - 25 : left - 2].std() > 0
    user.click("Save matrix…", answers=[tmp_path / "matrix.csv"])
    assert np.array_equal(np.loadtxt(tmp_path / "matrix.csv", delimiter=","), matrix)


def test_two_members_are_correlated_and_that_is_saved(user, tmp_path):
    page = choose_array(user, "quadratic p=11")
    page.tabs.setCurrentWidget(tab := page.correlation)
    user.settle()
    point_at(user, tab.view, 5, 5)
    assert "0 down and 0 right: 110." in tab.captioned.caption.text()
    user.choose(tab.other, other := tab.other.itemText(1))
    first, second = (np.asarray(codes.construct(each)) for each in ("quadratic p=11", other))
    sums = np.array(
        [[(first * np.roll(second, (down, k), (0, 1))).sum() for k in range(11)] for down in range(11)]
    )
    point_at(user, tab.view, 3, 8)
    assert f"-2 down and 3 right: {sums[-2, 3]}.".replace("-", "−") in tab.captioned.caption.text()
    for name in ("cross.npy", "cross.png"):
        user.click("Save correlation…", answers=[tmp_path / name])
    assert np.array_equal(np.load(tmp_path / "cross.npy"), sums) and not np.array_equal(first, second)
    assert sl.read_image(tmp_path / "cross.png").shape[2] == 3
    user.type(tab.other, "quadratic p=13")
    assert "cannot be correlated" in tab.captioned.caption.text() and tab.view.empty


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
