"""Choosing the display that is the projector, and switching the projection on and off."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PyQt6.QtGui import QGuiApplication
from PyQt6.QtWidgets import QWidget

from slpattern import Spec
from slpattern_gui.devices.projection import device_size
from slpattern_gui.library import notation
from slpattern_gui.session import Medium, Session
from slpattern_gui.widgets.controls import button, choice, row
from slpattern_gui.widgets.layouts import stack


class DisplayPicker(QWidget):
    """Every page that projects has one, and all show the same choice.

    With a `board`, it shows that instead.
    """

    def __init__(self, session: Session, board: Callable[[], Spec] | None = None) -> None:
        super().__init__()
        self._session, self._board = session, board
        self._displays = choice([], f"The display that is the {'board' if board else 'projector'}")
        tip = (
            "Show the board full screen; Esc ends it"
            if board
            else "Show the pattern full screen; Esc ends it (F5)"
        )
        self._project = button("", tip, self._toggle)
        self._fit = button(
            "Fit pattern to display", "Make a pattern of exactly this display's size", self._refit
        )
        stack(self, row(self._displays, self._project), self._fit)
        self._displays.activated.connect(
            lambda index: session.projector.choose(QGuiApplication.screens()[index])
        )
        session.projector.changed.connect(self._refresh)
        session.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        projector, screens = self._session.projector, QGuiApplication.screens()
        if not screens:
            return
        self._displays.clear()
        for number, screen in enumerate(screens, start=1):
            self._displays.addItem(f"{number}: {notation.format_size(device_size(screen))} {screen.name()}")
        self._displays.setCurrentIndex(screens.index(projector.display))
        self._project.setText("End" if projector.window else "Show" if self._board else "Project")
        self._fit.setVisible(
            not self._board and self._session.beam.projector_size != device_size(projector.display)
        )

    def _toggle(self) -> None:
        projector = self._session.projector
        if self._board and not projector.window:
            board = self._board()
            self._session.worker.run(lambda job: job.in_window(partial(projector.show, board)))
        else:
            toggle_projection(self._session)

    def _refit(self) -> None:
        size, pattern = device_size(self._session.projector.display), self._session.beam.own_pattern
        rig = self._session.rig
        if rig and rig.projector.size != size:
            question = (
                f"The rig's projector has {notation.format_size(rig.projector.size)} pixels, and this "
                f"display has {notation.format_size(size)}. The rig cannot scan with a pattern of that size. "
                "To keep using it, choose the projector's display, or set that to the rig's resolution."
            )
            if not self._session.dialogs.confirm(question, "Change the pattern"):
                return
        member = pattern.construction.get("member")
        kept = {"pattern": pattern} if member is None else {"member": member, "mark": pattern.mark}
        self._session.worker.run(
            lambda job: Spec.for_projector(size, **kept), self._session.use, title="Designing the pattern"
        )


def toggle_projection(session: Session) -> None:
    """Project the session's pattern, or end the projection."""
    if session.projector.window:
        session.projector.end()
    else:
        session.choose(Medium.PROJECTOR)
        session.worker.run(lambda job: job.in_window(lambda: session.projector.show(session.beam)))
