"""The pattern's preview, which tells of the cell under the mouse."""

from __future__ import annotations

from slpattern import InputError, Spec
from slpattern_gui.drafts import prepare_locating
from slpattern_gui.views.pattern_view import PatternView
from slpattern_gui.widgets.layouts import Captioned
from slpattern_gui.wording import sentence
from slpattern_gui.worker import Worker

_HINT = "Point at a cell to see its window and position. The wheel zooms, and dragging pans."


class Inspector(Captioned):
    """Outlines the n×2 window that starts at the cell, or the nearest one that fits."""

    def __init__(self, worker: Worker) -> None:
        self.view = PatternView(worker)
        super().__init__(self.view)
        self._worker = worker
        self._spec: Spec | None = None
        self.view.pointed.connect(self._point_at)
        self._point_at(None)

    def show_spec(self, spec: Spec) -> None:
        """Show its pattern at once, and answer the mouse as soon as its windows are indexed."""
        self._spec = None
        self.view.show_pattern(spec.own_pattern)
        self._point_at(None)
        self._worker.drop(self)
        self._worker.run(
            lambda job: prepare_locating(spec.own_pattern), lambda _: self._inspect(spec), lane=self
        )

    def _inspect(self, spec: Spec) -> None:
        self._spec = spec

    def _point_at(self, cell: tuple[int, int] | None) -> None:
        if cell is None or self._spec is None:
            self.view.outline(None)
            self.say(_HINT, "muted")
            return
        row, col = cell
        x, y = self._spec.to_units([col, row])
        place = f"Row {row}, column {col}. Its top-left corner is at ({x:g}, {y:g}) {self._spec.unit}."
        self.say(f"{place}\n{self._window_at(self._spec, row, col)}")

    def _window_at(self, spec: Spec, row: int, col: int) -> str:
        pattern = spec.own_pattern
        if pattern.window is None:
            return "No window of two columns is unique in this pattern."
        top, left = min(row, pattern.rows - pattern.window), min(col, pattern.cols - 2)
        cells = slice(top, top + pattern.window), slice(left, left + 2)
        self.view.outline(cells)
        block = pattern.symbols[cells]
        symbols = " / ".join(f"{first} {second}" for first, second in block.tolist())
        try:
            found = "occurs only at row {}, column {}.".format(*pattern.locate(block))
        except InputError as error:
            found = f"has no single place. {sentence(str(error))}"
        return f"The {pattern.window}×2 window  {symbols}  {found}"
