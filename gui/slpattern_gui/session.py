"""What the pages share: the two patterns, the rig, the devices and the worker."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

from PyQt6.QtCore import QObject, QSettings

from slpattern import InputError, Pattern, Rig, Spec
from slpattern_gui.devices.feed import Feed
from slpattern_gui.devices.projector import Projector
from slpattern_gui.devices.virtual import Scene, VirtualCamera
from slpattern_gui.library import format_spec, parse_spec
from slpattern_gui.project.contents import Project
from slpattern_gui.qt import Parent, Signal
from slpattern_gui.removals import Removals
from slpattern_gui.widgets.dialogs import Dialogs
from slpattern_gui.worker import Worker

BEAM_MEMBER = 1  # not the board's, so that both can be in one view
RIG_KEY = "rig"
_OWNED_KEY = "specs/owned"
_FIRST_PROJECTOR = (1280, 720)


class Medium(IntEnum):
    """What carries a pattern."""

    PAPER = 0
    PROJECTOR = 1


class Session(QObject):
    """There is always one printed board and one projected pattern, and both are remembered."""

    changed = Signal()
    failed = Signal(str)
    """An error that is no page's own. It stays with the page that is in view."""
    succeeded = Signal(str)
    opening = Signal(object)
    """A calibration's file that the user wants opened, whatever it holds."""
    noted = Signal(str)
    """News for the status bar that leaves any error standing."""

    def __init__(self, window: Parent, settings: QSettings) -> None:
        super().__init__(window)
        self.settings = settings
        self.dialogs = Dialogs(window, settings)
        self.worker = Worker(self)
        self.feed = Feed(self.worker, self)
        self.projector = Projector(settings, self)
        self.specs = {medium: self._remembered(medium) for medium in Medium}
        self.owned: Spec | None = None
        """A chessboard or a ChArUco board, which is then looked for in place of the designed one."""
        with suppress(InputError):
            self.owned = parse_spec(str(settings.value(_OWNED_KEY, "")))
        self.virtual = VirtualCamera(Scene(self.board, None))
        self.medium = Medium(settings.value("medium") == Medium.PROJECTOR.name)
        self.rig: Rig | None = None
        self.rig_name = ""
        self.practice_rig: Rig | None = None
        """One that was calibrated with the virtual camera. It never takes the place of `rig`."""
        self.removals = Removals(self.noted.emit)
        self.readers: list[Callable[[], Iterable[Path | None]]] = []
        """Each gives the files that one page still needs."""
        for part in (self.worker, self.feed, self.projector):
            part.failed.connect(self.failed)

    @property
    def spec(self) -> Spec:
        """The one that the user is working on."""
        return self.specs[self.medium]

    @property
    def board(self) -> Spec:
        """The printed one."""
        return self.specs[Medium.PAPER]

    @property
    def target(self) -> Spec:
        """The board that photographs are expected to show."""
        return self.owned or self.board

    @property
    def beam(self) -> Spec:
        """The projected one."""
        return self.specs[Medium.PROJECTOR]

    @property
    def is_virtual(self) -> bool:
        """Whether the virtual camera is running."""
        return self.feed.source is self.virtual

    @property
    def inputs(self) -> list[Path]:
        """The files that nothing may be saved over."""
        return list({path for reader in self.readers for path in reader() if path})

    def choose(self, medium: int) -> None:
        """Work on the board or on the projected pattern."""
        self.medium = Medium(medium)
        self.settings.setValue("medium", self.medium.name)
        self.changed.emit()

    def use(self, spec: Spec) -> None:
        """Make this the board or the projected pattern, and work on it."""
        medium = Medium(spec.projector_size is not None)
        if medium is Medium.PAPER:
            self.owned = None if isinstance(spec.pattern, Pattern) else spec
            self.settings.setValue(_OWNED_KEY, format_spec(spec) if self.owned else "")
        if medium is Medium.PROJECTOR and spec != self.beam:
            self.projector.end()
        if isinstance(spec.pattern, Pattern):
            self.specs[medium] = spec
            self.settings.setValue(_key(medium), format_spec(spec))
        self.choose(medium)

    def use_rig(self, rig: Rig, path: Path | None) -> None:
        """Scan with this rig from now on. One that is in a file is opened again in the next run."""
        self.rig = rig
        self.rig_name = path.name if path else "the rig that you calibrated"
        self.settings.setValue(RIG_KEY, str(path.absolute()) if path else "")
        self.changed.emit()

    def use_practice_rig(self, rig: Rig | None) -> None:
        self.practice_rig = rig
        self.changed.emit()

    def as_project(self) -> Project:
        """With the session's own part, and nothing of the pages."""
        return Project(self.board, self.beam, self.rig, self.rig_name, self.practice_rig, self.owned)

    def resume(self, project: Project) -> Callable[[], object]:
        """As `Page.resume`. The rig that is remembered for the next run stays."""
        is_designed = isinstance(project.board.pattern, Pattern) and not project.board.projector_size
        if not (is_designed and project.beam.projector_size):
            raise InputError("its board must be a design of ours, and its beam a projector's pattern")

        def take() -> None:
            medium = self.medium
            self.rig = project.rig
            self.rig_name = project.rig_name
            self.practice_rig = project.practice_rig
            for spec in filter(None, (project.board, project.beam, project.owned)):
                self.use(spec)
            self.choose(medium)

        return take

    def _remembered(self, medium: Medium) -> Spec:
        with suppress(InputError):
            return parse_spec(str(self.settings.value(_key(medium), "")))
        if medium is Medium.PAPER:
            return Spec.for_paper()
        return Spec.for_projector(_FIRST_PROJECTOR, member=BEAM_MEMBER)


def _key(medium: Medium) -> str:
    return f"specs/{medium.name.lower()}"
