"""The page on which the paper's arrays are built and looked at."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtWidgets import QPlainTextEdit, QTabWidget

from slpattern import Spec, codes
from slpattern_gui import drafts
from slpattern_gui.library import IMAGE_SUFFIXES
from slpattern_gui.pages.page import Page
from slpattern_gui.pages.paper.construction import ConstructionTab
from slpattern_gui.pages.paper.correlation import CorrelationTab
from slpattern_gui.pages.paper.differences import DifferencesTab
from slpattern_gui.pages.paper.family_panel import FamilyPanel
from slpattern_gui.pages.paper.tab import NO_ARRAY, Tab
from slpattern_gui.pages.paper.unfolding import UnfoldingTab
from slpattern_gui.pages.paper.watermark import WatermarkTab
from slpattern_gui.pages.paper.windows import WindowsTab
from slpattern_gui.session import Medium, Session
from slpattern_gui.widgets.controls import Text, button, row
from slpattern_gui.widgets.layouts import Panel, section, stack


class Example(NamedTuple):
    description: str
    note: str
    partner: str = ""
    """The array that the paper crosses it with."""


EXAMPLES = {
    "Example 1": Example(
        "quadratic p=7 multiplier=3 column=legendre",
        "Quadratic shifts of a Legendre column. The cross-correlation is 0 and ±7, where the paper has ±6.",
        "quadratic p=7 multiplier=6 column=legendre",
    ),
    "Example 2": Example(
        "zech order=16 polynomial=1,0,0,1,1 column=m-sequence",
        "Zech shifts over GF(16). They match their double in two columns at most.",
        "zech order=16 multiplier=2 polynomial=1,0,0,1,1 column=m-sequence",
    ),
    "Legendre shift": Example(
        "index p=7 root=3 column=roots-of-unity",
        "The index of j to the base 3, on roots of unity. Off its peak the autocorrelation is 2, −5 and −6, "
        "where the paper has 1 and −6.",
    ),
    "Perfect array": Example(
        f"own shifts=3,2,2,4,0,3,-,3,0,4,2,2 rows=5 column=legendre fill={math.sqrt(11 / 5)}",
        "With √(11/5) in its constant column, the autocorrelation is 55 at its peak and 0 elsewhere.",
    ),
    "Watermark": Example(
        "quadratic p=127 column=m-sequence",
        "Four arrays of this family, with different multipliers, carry a message in an image.",
    ),
    "Our patterns": Example(
        "zech order=64 column=m-sequence field=4",
        "The kind of array that the boards are cut from: Zech shifts of a column with four symbols.",
    ),
}
_SOURCE = "A. Z. Tirkel and T. E. Hall, “Matrix Construction Using Cyclic Shifts of a Column”."
_FIRST_MESSAGE = "Hall"


class PropertiesTab(Tab):
    """All that the library measures of an array."""

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.text = QPlainTextEdit()
        self.text.setReadOnly(True)
        self.text.setPlaceholderText(NO_ARRAY)
        stack(self, self.text)

    def clear(self, why: str = "") -> None:
        self.text.setPlainText(why)

    def begin(self, array: codes.Construction) -> None:
        def describe(array: codes.Construction) -> str:
            return "\n\n".join(f"{name}: {value}" for name, value in codes.report(array).properties.items())

        self.compute(describe, self.text.setPlainText)


class PaperPage(Page):
    """Looking at an array changes no pattern, since that may be printed already."""

    title = "The paper's arrays"
    tip = "Build the arrays of Tirkel and Hall from a column and its shifts, and see why they work"
    icon = "M5 3v18 M10 3v5 M10 11v10 M15 3v12 M15 18v3 M20 3v2 M20 8v13"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.array: codes.Construction | None = None
        self.family, self.note = FamilyPanel(), Text(kind="muted")
        self.construction, self.differences = ConstructionTab(self), DifferencesTab(self)
        self.correlation, self.windows = CorrelationTab(self), WindowsTab(self)
        self.unfolding, self.watermark = UnfoldingTab(self), WatermarkTab(self)
        self.properties = PropertiesTab(self)
        self.tabs = QTabWidget()
        for title in (
            "Construction",
            "Differences",
            "Correlation",
            "Windows",
            "Unfolding",
            "Watermark",
            "Properties",
        ):
            self.tabs.addTab(getattr(self, title.lower()), title)
        examples = [
            button(name, each.note, partial(self.show_example, name)) for name, each in EXAMPLES.items()
        ]
        self._uses = row(
            button(
                "For the board", "Make the printed board from this array", partial(self._use, Medium.PAPER)
            ),
            button(
                "For the projector",
                "Make the projected pattern from this array",
                partial(self._use, Medium.PROJECTOR),
            ),
        )
        controls = Panel(
            Text(self.title, "title"),
            Text(_SOURCE, "muted"),
            *(row(*examples[start : start + 2]) for start in range(0, len(examples), 2)),
            self.note,
            self.family,
            section("Use it as the pattern", self._uses),
        )
        self.lay_out(controls, self.tabs)
        self.family.edited.connect(self._build)
        self._begun = False

    @property
    def inputs(self) -> list[Path | None]:
        return [self.watermark.path]

    @property
    def suffixes(self) -> frozenset[str]:  # type: ignore[override]
        """Only the tab of the watermark takes files."""
        return frozenset(IMAGE_SUFFIXES if self.watermark.isVisible() else ())

    def refresh(self) -> None:
        if not self._begun:
            self.show_example(next(iter(EXAMPLES)))

    def open_files(self, paths: Sequence[Path]) -> None:
        self.watermark.open(paths[0])

    def save(self) -> None:
        getattr(self.tabs.currentWidget(), "save", self.construction.save)()

    def show_example(self, name: str) -> None:
        example = EXAMPLES[name]
        self.show_description(example.description)
        self.correlation.partner = example.partner
        self.note.say(example.note)
        if name == "Watermark":
            self.tabs.setCurrentWidget(self.watermark)
            self.watermark.message.setText(self.watermark.message.text() or _FIRST_MESSAGE)
            self.watermark.embed()
        elif self.tabs.currentWidget() is self.watermark:
            self.tabs.setCurrentWidget(self.construction)

    def show_description(self, description: str) -> None:
        self._begun = True
        self.family.show_description(description)
        self._build()

    def _build(self) -> None:
        construct, worker = self.family.recipe(), self.session.worker
        self.banner.hide()
        self.note.say("")
        self.correlation.partner = ""
        self._show(None)
        worker.drop(self)
        worker.run(
            lambda job: construct(),
            self._show,
            title="Building the array",
            lane=self,
            failed=self.family.problem.say,
        )

    def _show(self, array: codes.Construction | None) -> None:
        self.array = array
        self.family.problem.say("")
        self._uses.setEnabled(array is not None)
        for tab in self.findChildren(Tab):
            tab.show_array(array)

    def _use(self, medium: Medium) -> None:
        session, array, before = self.session, self.array, self.session.specs[medium]

        def use(spec: Spec) -> None:
            session.use(spec)
            session.removals.note("the earlier pattern", partial(session.use, before))
            session.succeeded.emit(
                f"The pattern is now {spec}. Undo, in the Edit menu, brings the earlier one back."
            )

        if array:
            session.worker.run(
                lambda job: drafts.with_array(before, array),
                use,
                title="Designing the pattern",
                failed=self.report,
            )
