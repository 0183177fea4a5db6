"""An array's correlation with itself, or with another."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QLabel

from slpattern import InputError, codes, save_array, write_image
from slpattern_gui.library import correlation_picture
from slpattern_gui.pages.page import Page
from slpattern_gui.pages.paper.tab import NO_ARRAY, Tab, lay_out
from slpattern_gui.views.figure import Figure, number
from slpattern_gui.views.matrix_view import MatrixView
from slpattern_gui.widgets.controls import button, choice, row, set_text
from slpattern_gui.widgets.layouts import Captioned
from slpattern_gui.worker import Job

_EXPLANATION = (
    "Each square is the sum of the products of two arrays, with one of them shifted. A good array has one "
    "high peak against itself, at the left, and none against another member of its family, at the right."
)
_MOST_MEMBERS = 24
_CROSS = ("Cross-correlation", "Columns matching across", "Cyclically equivalent")


@dataclass(frozen=True, eq=False)
class Correlation:
    """Of an array with itself, or with another."""

    sums: np.ndarray
    """With the zero shift first."""
    figure: Figure
    """With it in the middle."""
    words: str

    def save(self, path: Path) -> None:
        """As a picture, or as numbers."""
        if path.suffix.lower() == ".png":
            write_image(path, correlation_picture(self.sums))
        else:
            save_array(path, self.sums)


class Pane(Captioned):
    """One correlation."""

    def __init__(self, page: Page, name: str) -> None:
        view = MatrixView(NO_ARRAY, ("shift down", "shift right"))
        super().__init__(view)
        self.view, self._page, self._name = view, page, name
        self.correlation: Correlation | None = None
        tip = "As a PNG picture, or as CSV or NPY with the zero shift first"
        self.saving = button(f"Save {name}…", tip, self.save)
        view.pointed.connect(self._point_at)

    def show_correlation(self, correlation: Correlation | None, why_not: str = "") -> None:
        self.correlation = correlation
        self.view.placeholder = why_not
        self.view.show_figure(correlation.figure if correlation else None)
        self.saving.setEnabled(correlation is not None)
        self.say(correlation.words if correlation else "", "muted")

    def save(self) -> None:
        correlation, ask = self.correlation, self._page.session.dialogs.save_file
        if correlation and (
            path := ask(f"Save the {self._name}", "Arrays", f"{self._name}.png", ".csv", ".npy")
        ):
            self._page.write(path, lambda job: correlation.save(path))

    def _point_at(self, entry: tuple[int, int] | None) -> None:
        if self.correlation is None:
            return
        figure = self.correlation.figure
        if entry is None:
            self.view.outline()
            self.say(self.correlation.words, "muted")
        else:
            down, right = (number(index + first) for index, first in zip(entry, figure.first, strict=True))
            self.view.outline((*entry, 1, 1))
            self.say(f"Shifted {down} down and {right} right: {number(figure.values[entry])}.")


class CorrelationTab(Tab):
    """The two side by side."""

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.auto, self.cross = Pane(page, "autocorrelation"), Pane(page, "cross-correlation")
        self.other = choice([], "Another member of the family, or type any array of this size", editable=True)
        self.partner = ""
        """What the next array is crossed with at first. By default it is a member of its optimum set."""
        controls = self.auto.saving, QLabel("Cross with"), self.other, self.cross.saving
        lay_out(self, _EXPLANATION, controls, row(self.auto, self.cross, gap_px=0))
        self.other.currentTextChanged.connect(self._cross)

    def clear(self, why: str = "") -> None:
        for lane in (self.cross, self.other):
            self.page.session.worker.drop(lane)
        for pane in (self.auto, self.cross):
            pane.show_correlation(None, why)

    def begin(self, array: codes.Construction) -> None:
        self.compute(partial(_correlate, other=""), self.auto.show_correlation)
        self.page.session.worker.run(partial(_other_members, array=array), self._offer, lane=self.other)

    def save(self) -> None:
        self.auto.save()

    def _offer(self, members: list[str]) -> None:
        with QSignalBlocker(self.other):
            self.other.clear()
            self.other.addItems(members)
            set_text(self.other, self.partner or next(iter(members), ""))
        self._cross()

    def _cross(self) -> None:
        array, other, worker = self.array, self.other.currentText().strip(), self.page.session.worker
        self.cross.show_correlation(None, "" if other else "Type another array of this size above.")
        worker.drop(self.cross)
        if array and other:
            show = self.cross.show_correlation
            worker.run(
                lambda job: _correlate(array, other),
                show,
                title="Correlating",
                lane=self.cross,
                failed=partial(show, None),
            )


def _correlate(array: codes.Construction, other: str) -> Correlation:
    """With the array that `other` describes; if it is empty, with itself."""
    report = codes.report(array, against=codes.construct(other) if other else None)
    sums, names = report.correlation, _CROSS if other else ("Autocorrelation",)
    picture = correlation_picture(sums)
    step, middle = len(picture) // len(sums), (-(len(sums) // 2), -(sums.shape[1] // 2))
    words = " ".join(f"{name}: {report.properties[name]}." for name in names if name in report.properties)
    return Correlation(sums, Figure.of(np.fft.fftshift(sums), picture[::step, ::step], middle), words)


def _other_members(job: Job, array: codes.Construction) -> list[str]:
    """The descriptions of some, beginning with those of the family's optimum set."""
    found = {_digest(array): ""}
    for members in (codes.optimum_set, codes.members):
        with suppress(InputError):  # the family has none
            for member in islice(members(array.description), _MOST_MEMBERS):
                job.wait(0)
                found.setdefault(_digest(member), member.description)
    return list(found.values())[1 : _MOST_MEMBERS + 1]


def _digest(array: codes.Construction) -> int:
    return hash(np.asarray(array).tobytes())
