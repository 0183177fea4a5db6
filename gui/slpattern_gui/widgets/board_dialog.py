"""Stating which board the photographs show."""

from __future__ import annotations

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QDialogButtonBox, QLabel, QSpinBox, QWidget

from slpattern import Charuco, InputError, Spec
from slpattern_gui.library import DICTIONARIES, notation
from slpattern_gui.widgets.controls import Text, button, check_box, choice, entry, row
from slpattern_gui.widgets.layouts import Form, stack
from slpattern_gui.wording import sentence

DESIGNED, CHESSBOARD, CHARUCO = "The board of the Design page", "A chessboard", "A ChArUco board"
_MOST_SQUARES, _MOST_ID = 200, 10_000  # beyond any board; the library judges the rest
_MARGIN_PX, _WIDTH_PX = 14, 400


class BoardDialog(QDialog):
    """It closes with a `spec`, or with the wish to `identify` the board."""

    def __init__(self, parent: QWidget, designed: Spec, owned: Spec | None, *, can_identify: bool) -> None:
        super().__init__(parent)
        self.setWindowTitle("Which board?")
        self._designed = designed
        self.spec: Spec | None = None
        self.identify = False
        self.kind = choice([DESIGNED, CHESSBOARD, CHARUCO], "What is printed on the board")
        self.cols, self.rows, self.first_id = QSpinBox(), QSpinBox(), QSpinBox()
        for box, usual in ((self.cols, 10), (self.rows, 7)):
            box.setRange(1, _MOST_SQUARES)
            box.setValue(usual)
            box.setToolTip("Count the squares, and not the corners between them")
        self.first_id.setRange(0, _MOST_ID)
        self.square, self.marker = (
            entry("mm", f"The side of a {what}, as printed") for what in ("square", "marker")
        )
        self.dictionary = choice(DICTIONARIES, "The markers' dictionary, as OpenCV names it")
        self.legacy = check_box("Layout of OpenCV before 4.6", "It differs if the number of rows is even")
        self.inverted = check_box("Black and white swapped", "As on some engraved boards")
        self.problem = Text(kind="bad")
        times = QLabel("×")
        times.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._squares = Form({"Squares": row(self.cols, times, self.rows), "Square": self.square})
        self._markers = Form(
            {"Marker": self.marker, "Dictionary": self.dictionary, "First ID": self.first_id}
        )
        for tick in (self.legacy, self.inverted):
            self._markers.grid.addRow(tick)
        identifying = button(
            "Identify it from the pictures",
            "From the opened ones, or else the live view",
            self._ask_to_identify,
        )
        identifying.setEnabled(can_identify)
        identifying.setAutoDefault(False)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = stack(
            self,
            identifying,
            Text("Or state it:"),
            self.kind,
            self._squares,
            self._markers,
            self.problem,
            buttons,
        )
        layout.setContentsMargins(*[_MARGIN_PX] * 4)
        self.setMinimumWidth(_WIDTH_PX)
        if owned:
            self._fill(owned)
        self.kind.currentIndexChanged.connect(self._offer)
        self._offer()

    def accept(self) -> None:
        """What is wrong is said in place."""
        try:
            self.spec = self._stated()
        except InputError as error:
            self.problem.say(sentence(str(error)))
        else:
            super().accept()

    def _ask_to_identify(self) -> None:
        self.identify = True
        super().accept()

    def _offer(self) -> None:
        self._squares.setEnabled(self.kind.currentText() != DESIGNED)
        self._markers.setEnabled(self.kind.currentText() == CHARUCO)

    def _fill(self, spec: Spec) -> None:
        board, cell_mm = spec.pattern, spec.placement.pitch[0]
        self.kind.setCurrentText(CHARUCO if isinstance(board, Charuco) else CHESSBOARD)
        self.cols.setValue(board.cols)
        self.rows.setValue(board.rows)
        self.square.setText(f"{cell_mm:g}")
        if isinstance(board, Charuco):
            self.marker.setText(f"{board.marker * cell_mm:.4g}")
            self.dictionary.setCurrentText(board.dictionary)
            self.first_id.setValue(board.first_id)
            self.legacy.setChecked(board.legacy)
            self.inverted.setChecked(board.inverted)

    def _stated(self) -> Spec:
        kind, squares = self.kind.currentText(), (self.cols.value(), self.rows.value())
        if kind == DESIGNED:
            return self._designed
        cell_mm = _length(self.square.text(), "square")
        if kind == CHESSBOARD:
            return Spec.chessboard(*squares, cell_mm=cell_mm)
        return Spec.charuco(
            *squares,
            cell_mm=cell_mm,
            marker_mm=_length(self.marker.text(), "marker"),
            dictionary=self.dictionary.currentText(),
            first_id=self.first_id.value(),
            legacy=self.legacy.isChecked(),
            inverted=self.inverted.isChecked(),
        )


def _length(text: str, what: str) -> float:
    if not text.strip():
        raise InputError(f"the side of a {what} is missing; measure it on the board")
    return notation.parse_mm(text)
