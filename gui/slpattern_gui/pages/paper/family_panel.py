"""Any family and column of the catalogue, with a field for each parameter."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QLineEdit, QWidget

from slpattern import codes
from slpattern_gui.library import catalogue
from slpattern_gui.qt import Signal
from slpattern_gui.widgets.controls import Text, check_box, choice, entry
from slpattern_gui.widgets.layouts import Form, section, stack

_ANY_COLUMN = "First that fits"


class ParameterForm(Form):
    """A line for each parameter of one entry of the catalogue."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str, QLineEdit] = {}

    def offer(self, parameters: Sequence[catalogue.Parameter], values: Mapping[str, str]) -> None:
        """Replace the lines. A required parameter that has no value starts with its example."""
        while self.grid.rowCount():
            self.grid.removeRow(0)
        self.lines = {}
        for each in parameters:
            tip = f"{each.help} For example: {each.example}"
            line = self.lines[each.name] = entry("" if each.required else "default", tip)
            line.setText(values.get(each.name, each.example if each.required else ""))
            line.textChanged.connect(self.edited)
            self.grid.addRow(each.name, line)


class FamilyPanel(QWidget):
    """Says in place what is wrong with its parameters."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.family = choice(catalogue.FAMILIES, "How each column of the array is shifted")
        self.column = choice(
            [_ANY_COLUMN, *catalogue.COLUMNS], "The sequence of which every column is a cyclic shift"
        )
        self.problem = Text(kind="bad")
        self._family_help, self._column_help = Text(kind="muted"), Text(kind="muted")
        self._forms = of_family, of_column, edits = ParameterForm(), ParameterForm(), ParameterForm()
        self._editing = check_box(
            "Edit the array", "Fill, puncture, insert, shorten or lengthen, as the paper allows"
        )
        self._editing.clicked.connect(self._toggle_edits)
        stack(
            self,
            section("Shift sequence", self.family, self._family_help, of_family, self.problem),
            section("Column", self.column, self._column_help, of_column),
            self._editing,
            edits,
        )
        self.family.activated.connect(lambda: self._start_anew(self.family.currentText()))
        self.column.activated.connect(self._change_column)
        for form in self._forms:
            form.edited.connect(self.edited)

    @property
    def lines(self) -> dict[str, QLineEdit]:
        """The line of each parameter."""
        return {name: line for form in self._forms for name, line in form.lines.items()}

    def recipe(self) -> Callable[[], codes.Construction]:
        """Gives the array that the fields describe now. For a job, since they may be refused."""
        column = self.column.currentText()
        settings = {name: line.text() for name, line in self.lines.items()}
        settings["column"] = column if column in catalogue.COLUMNS else ""
        return partial(codes.construct, self.family.currentText(), **settings)

    def show_description(self, description: str) -> None:
        """Fill the fields from a construction's own description."""
        name, *words = description.split() or [""]
        values = {key: value for key, _, value in (word.partition("=") for word in words)}
        with QSignalBlocker(self):
            self.family.setCurrentText(name)
            self.column.setCurrentText(values.get("column", _ANY_COLUMN))
            family = catalogue.FAMILIES[self.family.currentText()]
            self._family_help.say(family.help)
            self._forms[0].offer(family.parameters, values)
            self._offer_column(values)
            self._forms[2].offer(catalogue.EDITS, values)
        is_edited = any(each.name in values for each in catalogue.EDITS)
        self._editing.setChecked(is_edited)
        self._forms[2].setVisible(is_edited)

    def _toggle_edits(self, on: bool) -> None:
        self._forms[2].setVisible(on)
        for line in self._forms[2].lines.values():
            line.clear()

    def _start_anew(self, family: str) -> None:
        self.show_description(family)
        self.edited.emit()

    def _change_column(self) -> None:
        self._offer_column({})
        self.edited.emit()

    def _offer_column(self, values: Mapping[str, str]) -> None:
        column = catalogue.COLUMNS.get(self.column.currentText())
        self._column_help.say(column.help if column else "")
        self._forms[1].offer(column.parameters if column else (), values)
