"""Choosing between the board and the projected pattern, and opening a spec or a calibration again."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtWidgets import QPushButton

import slpattern as sl
from slpattern import Spec
from slpattern_gui.session import Session
from slpattern_gui.widgets.controls import Switch, button

SPEC_SUFFIX = ".json"
CALIBRATION_SUFFIXES = (".yaml", ".yml", ".toml", ".xml", ".txt", ".cameramodel", ".bin", ".gz")


def medium_switch(session: Session) -> Switch:
    """Follows the session, and changes it."""
    switch = Switch({"Paper": "A board to print", "Projector": "A pattern for a projector or a screen"})
    switch.select(session.medium)
    switch.chosen.connect(session.choose)
    session.changed.connect(lambda: switch.select(session.medium))
    return switch


def open_spec_button(session: Session) -> QPushButton:
    """For the pages on which the user may find that the pattern is the wrong one."""
    tip = "Use a pattern that was exported earlier, from its .json file (Ctrl+Shift+O)"
    return button("Open spec…", tip, lambda: ask_for_spec(session))


def board_button(ask: Callable[[], object]) -> QPushButton:
    """For the pages that take other boards than ours."""
    return button("Other board…", "A chessboard or a ChArUco board: state it, or have it identified", ask)


def ask_for_spec(session: Session) -> None:
    """Let the user pick a spec file, and open it."""
    if path := session.dialogs.open_file("Open a spec", "Specs", [SPEC_SUFFIX]):
        open_spec(session, path)


def open_spec(session: Session, source: Path | str) -> None:
    """Use the spec in a file, or the one that a printed label stands for."""

    def use(spec: Spec) -> None:
        session.use(spec)
        session.succeeded.emit(f"Opened {spec}.")

    session.worker.run(lambda job: sl.load_spec(source), use, title="Opening the spec")


def ask_for_calibration(session: Session) -> None:
    """Let the user pick one of any kind, which goes where it is used."""
    if path := session.dialogs.open_file("Open a calibration", "Calibrations", CALIBRATION_SUFFIXES):
        session.opening.emit(path)
