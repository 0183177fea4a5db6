import numpy as np
import pytest
from PyQt6.QtCore import QPointF, Qt

import slpattern as sl
from slpattern import codes, watermark
from slpattern.codes.catalogue import FAMILIES

TITLE = "The paper's arrays"


def look_at(user, description, tab):
    page = user.go(TITLE)
    page.show_description(description)
    page.tabs.setCurrentWidget(getattr(page, tab))
    user.settle()
    return getattr(page, tab)


def middle(view, row, col):
    return view.to_widget(np.array([col + 0.5, row + 0.5]))


def test_an_array_becomes_the_pattern_only_on_request(user, tmp_path):
    user.session.use(board := sl.Spec.for_paper(cell_mm=15, cols=10, rows=14))
    page = user.go(TITLE)
    user.choose(page.family.family, "exponential")
    user.choose(page.family.column, "legendre")
    user.type(page.family.lines["p"], "33")
    assert "try 31 or 37" in page.family.problem.text() and page.construction.view.empty
    user.type(page.family.lines["p"], "23")
    page.tabs.setCurrentWidget(page.properties)
    user.settle()
    assert "23 rows × 22 columns" in page.properties.text.toPlainText() and user.session.board == board
    user.click("For the board")
    expected = sl.family_pattern("exponential p=23 column=legendre", cols=10, rows=14)
    assert user.session.board.pattern == expected and user.session.board.placement == board.placement
    user.menu("Undo removal")
    assert user.session.board == board
    user.click("For the board")
    design = user.go("Design")
    user.type(design.form.cell, "12")
    assert user.session.board.pattern == expected and "p=23" in design.array_text.text()
    user.click("Use the standard code")
    assert user.session.board == sl.Spec.for_paper(cell_mm=12, cols=10, rows=14)


def test_a_symmetric_array_gets_one_verdict(user):
    user.go(TITLE)
    user.click("For the board")
    page = user.go("Design")
    verdict = page.certificate.verdict
    assert "wrong IDs" in verdict.text() and verdict.property("kind") == "warning"
    assert "in a mirror" not in page.certificate.details.text() and not page.problem.isVisible()


def test_every_family_starts_with_parameters_that_work(user):
    panel = user.go(TITLE).family
    for name in FAMILIES:
        panel.show_description(name)
        assert panel.recipe()().description.startswith(name)


def test_the_papers_examples_are_one_click_away(user, tmp_path):
    page = user.go(TITLE)
    tab, auto, cross = page.construction, page.correlation.auto, page.correlation.cross
    assert tab.captioned.caption.text() == "Column:  0 1 1 −1 1 −1 −1\nShifts:  0 6 4 1 4 6 0"
    seen = user.sees(tab.view)
    left = round(tab.view.to_widget(np.zeros(2))[0]) - 74
    assert [seen[round(middle(tab.view, row, 0)[1]), left] for row in range(4)] == [128, 255, 255, 0]
    user.point(tab.view, *middle(tab.view, 0, 2))
    assert "Column 2 is rolled down by 4. So row 0 has entry 3" in tab.captioned.caption.text()
    user.click("Save matrix…", answers=[tmp_path / "matrix.csv"])
    assert np.loadtxt(tmp_path / "matrix.csv", delimiter=",")[0].tolist() == [0, 1, -1, -1, -1, 1, 0]
    page.tabs.setCurrentWidget(page.correlation)
    for name, values in {
        "Legendre shift": {36, 2, -5, -6},
        "Perfect array": {55, 0},
        "Example 1": {42, 0, -7},
    }.items():
        user.click(name)
        assert set(auto.view.figure.values.ravel()) == values
    assert set(cross.view.figure.values.ravel()) == {7, 0, -7}
    user.click("Example 2")
    assert page.array.symbols.shifts[:5] == (None, 4, 8, 14, 1)
    assert "Columns matching across: 2, " in cross.caption.text()


def test_the_table_of_differences_marks_each_repeat(user):
    tab = look_at(user, "hyperbolic p=11", "differences")
    inverses = {j: pow(j, -1, 11) for j in range(1, 11)}
    for k in range(1, 11):
        row = {j: (inverses[(j + k) % 11] - inverses[j]) % 11 for j in inverses if (j + k) % 11}
        assert {j: v for j, v in enumerate(tab.view.figure.values[k - 1]) if v >= 0} == row
        red = {j for j, (r, g, _) in enumerate(tab.view.figure.colours[k - 1]) if r > 2 * int(g)}
        assert red == {j for j in row if [*row.values()].count(row[j]) > 1}
    assert "not distinct" in tab.captioned.caption.text()
    user.click("Example 1")
    assert "are distinct" in tab.captioned.caption.text()


def test_two_members_are_correlated_and_that_is_saved(user, tmp_path):
    tab = look_at(user, "quadratic p=11", "correlation")
    user.point(tab.auto.view, *middle(tab.auto.view, 5, 5))
    assert "0 down and 0 right: 110." in tab.auto.caption.text()
    first, second = (
        np.asarray(codes.construct(each)) for each in ("quadratic p=11", tab.other.currentText())
    )
    sums = np.array(
        [[(first * np.roll(second, (down, k), (0, 1))).sum() for k in range(11)] for down in range(11)]
    )
    user.point(tab.cross.view, *middle(tab.cross.view, 3, 8))
    assert f"-2 down and 3 right: {sums[-2, 3]}.".replace("-", "−") in tab.cross.caption.text()
    for name in ("cross.npy", "cross.png"):
        user.click("Save cross-correlation…", answers=[tmp_path / name])
    assert np.array_equal(np.load(tmp_path / "cross.npy"), sums) and not np.array_equal(first, second)
    assert sl.read_image(tmp_path / "cross.png").shape[2] == 3
    user.type(tab.other, "quadratic p=13")
    assert "cannot be correlated" in tab.cross.view.placeholder and tab.cross.view.empty


def test_a_window_is_dragged_or_typed_at_any_separation(user):
    tab = look_at(user, "exponential p=7 column=m-sequence", "windows")
    matrix, caption = (
        codes.construct("exponential p=7 column=m-sequence").symbols.matrix,
        tab.captioned.caption,
    )
    tab.separation.setValue(3)
    user.qtbot.mousePress(tab.view, Qt.MouseButton.LeftButton, pos=QPointF(*middle(tab.view, 0, 0)).toPoint())
    user.point(tab.view, *middle(tab.view, 6, 4), Qt.MouseButton.LeftButton)
    user.qtbot.mouseRelease(tab.view, Qt.MouseButton.LeftButton)
    user.settle()
    assert tab.typed.text() == " / ".join(f"{matrix[row, 4]} {matrix[row, 1]}" for row in (6, 0, 1))
    assert (
        "row 6, column 4, and nowhere else" in caption.text()
        and "no 3×2 window occurs twice" in caption.text()
    )
    user.type(tab.typed, ";".join(f"{matrix[row, 2]},{matrix[row, 5]}" for row in (3, 4, 5)))
    assert "row 3, column 2, and nowhere else" in caption.text()
    user.type(tab.typed, "1 1")
    count = (matrix & np.roll(matrix, -3, axis=1)).sum()
    assert f"occurs {count} times" in caption.text() and "Some 1×2 windows repeat" in caption.text()
    for text, answer in {
        "0 0 0 0 0 0": "nowhere in the array",
        "0 1 1": "two entries",
        "0 7": "no entry 7",
    }.items():
        user.type(tab.typed, text)
        assert answer in caption.text()


def test_an_array_is_unfolded_along_its_diagonal_where_it_has_one(user, tmp_path):
    tab = look_at(user, "exponential p=7 column=legendre", "unfolding")
    matrix = np.asarray(user.window.page.array)
    user.click("Save sequence…", answers=[tmp_path / "sequence.npy"])
    assert np.load(tmp_path / "sequence.npy").ravel().tolist() == [matrix[i % 7, i % 6] for i in range(42)]
    assert tab.view.figure.values[8 % 7, 8 % 6] == 8 and "peak 36" in tab.captioned.caption.text()
    user.click("Example 1")
    assert tab.view.figure.values[1, 2] == 9
    user.choose(tab.way, "Along the diagonal")
    assert tab.view.empty and "No diagonal" in tab.view.placeholder.capitalize()


def test_a_watermark_is_embedded_saved_and_read_with_its_peaks(user, tmp_path):
    tab = user.go(TITLE).watermark
    user.click("Watermark")
    user.type(tab.message, "<b>Tirkel")
    user.click("Embed")
    user.click("Save image…", answers=[tmp_path / "marked.png"])
    assert watermark.extract(sl.read_image(tmp_path / "marked.png")).message == "<b>Tirkel"
    user.drop(tmp_path / "marked.png")
    reading = tab.examined.reading
    assert "“<b>Tirkel”" in tab.captioned.caption.text() and tab.examined.psnr_db is None
    assert [each.max() for each in reading.correlations] == pytest.approx(reading.peaks)
    assert user.sees(tab.peaks).std() > 10
    user.type(tab.message, "again")
    user.click("Embed")
    assert "has a watermark already" in user.error
