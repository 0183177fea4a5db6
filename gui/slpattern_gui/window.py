"""The main window: the pages, and what goes round them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import QByteArray, QSettings, QSize
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication
from PyQt6.QtWidgets import QMainWindow, QStackedWidget, QStatusBar

from slpattern_gui import opening
from slpattern_gui.library import start_compiling
from slpattern_gui.pages.calibrate.page import CalibratePage
from slpattern_gui.pages.camera_page import CameraPage
from slpattern_gui.pages.compare.page import ComparePage
from slpattern_gui.pages.decode import DecodePage
from slpattern_gui.pages.design.page import DesignPage
from slpattern_gui.pages.export import ExportPage
from slpattern_gui.pages.model.page import ModelPage
from slpattern_gui.pages.page import Page
from slpattern_gui.pages.paper.page import PaperPage
from slpattern_gui.pages.scan.page import ScanPage
from slpattern_gui.project.archive import SUFFIX as PROJECT_SUFFIX
from slpattern_gui.project.keeper import Keeper
from slpattern_gui.quitting import Quitting
from slpattern_gui.session import Session
from slpattern_gui.theme import apply_theme
from slpattern_gui.views.canvas import Canvas
from slpattern_gui.widgets.banner import Banner
from slpattern_gui.widgets.camera_picker import CameraPicker
from slpattern_gui.widgets.controls import row
from slpattern_gui.widgets.job_bar import JobBar
from slpattern_gui.widgets.rail import Rail, line_icon

_FIRST_SIZE = QSize(1340, 690)  # with its frame and a task bar, it fits a screen of 1366×768
_NEWS_MS = 15_000


class MainWindow(QMainWindow):
    """It owns the session, and passes on to the page in view what the menus and drops ask for."""

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self.session = session = Session(self, settings)
        self.decode_page = DecodePage(session)
        self.calibrate_page = CalibratePage(session)
        self.pages: list[Page] = [
            DesignPage(session),
            ExportPage(session),
            self.decode_page,
            self.calibrate_page,
            scan_page := ScanPage(session),
            ComparePage(session, scan_page.scans, scan_page.rig_box),
            ModelPage(session, scan_page.scans, scan_page.rig_box),
            PaperPage(session),
        ]
        self.camera = CameraPicker(session)
        self.keeper = Keeper(session, self.pages, self)
        self._quitting = Quitting(session, self.keeper, self.pages, self.go_to, self.close)
        self._rail = Rail(self.pages, self.camera)
        self._stack = QStackedWidget()
        self._status = QStatusBar()
        self._lay_out()
        self._connect()
        self._restore()
        session.worker.run(lambda job: start_compiling())

    @property
    def page(self) -> Page:
        """The one in view."""
        return self.pages[self._stack.currentIndex()]

    @property
    def banner(self) -> Banner:
        """That of the page in view."""
        return self.page.banner

    @property
    def views(self) -> list[Canvas]:
        """Those of the page in view that the zoom commands act on."""
        return [view for view in self.page.findChildren(Canvas) if view.zoomable and view.isVisible()]

    def show_page(self, index: int) -> None:
        """Go to a page."""
        self._stack.setCurrentIndex(index)
        self._rail.select(index)
        self.page.setFocus()
        self._set_scene()

    def go_to(self, page: Page) -> None:
        """The same, by the page itself."""
        self.show_page(self.pages.index(page))

    def set_theme(self, name: str) -> None:
        """Change the theme, and remember it."""
        self.theme = name
        self.session.settings.setValue("theme", name)
        apply_theme(self, name)

    def open_files(self, paths: Sequence[Path]) -> None:
        """A project comes first. Each other goes to the page in view, or else to the first that takes it."""
        paths = [path.absolute() for path in paths]
        projects = [path for path in paths if path.suffix.lower() == PROJECT_SUFFIX]
        if projects:
            rest = [path for path in paths if path not in projects]
            self.keeper.open(projects[0], then=lambda: self.open_files(rest))
        elif paths:
            opening.open_files(self.session, paths, [self.page, *self.pages], self.go_to)

    def start_with(self, paths: Sequence[Path]) -> None:
        """Open the files of the command line. Which page was in use last time has no say in where they go."""
        if paths:
            self.show_page(0)
            self.open_files(paths)

    def camera_page(self) -> CameraPage:
        """The page in view if it takes images; or else Decode, which comes into view."""
        if isinstance(self.page, CameraPage):
            return self.page
        self.go_to(self.decode_page)
        return self.decode_page

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_files(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event:
            self.open_files(_dropped_files(event))

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if event and not self._quitting.allowed():
            event.ignore()
            return
        self.session.settings.setValue("window/geometry", self.saveGeometry())
        self.session.settings.setValue("window/page", self.page.title)
        self.keeper.stop()
        self.session.projector.end()
        self.session.feed.stop()

    def _lay_out(self) -> None:
        self._show_title()
        self.setWindowIcon(line_icon(DesignPage.icon))
        self.setAcceptDrops(True)
        for page in self.pages:
            self._stack.addWidget(page)
        self.setCentralWidget(row(self._rail, self._stack, gap_px=0))
        self._status.addPermanentWidget(JobBar(self.session.worker))
        self._status.setSizeGripEnabled(False)
        self.setStatusBar(self._status)

    def _connect(self) -> None:
        self._rail.chosen.connect(self.show_page)
        self.session.failed.connect(lambda message: self.page.report(message))
        self.session.noted.connect(lambda news: self._status.showMessage(news, _NEWS_MS))
        self.session.succeeded.connect(self._tell)
        self.session.changed.connect(self._set_scene)
        self.session.opening.connect(
            lambda path: opening.open_calibration(self.session, path, [self.page, *self.pages], self.go_to)
        )
        self.keeper.changed.connect(self._show_title)
        if hints := QGuiApplication.styleHints():
            hints.colorSchemeChanged.connect(self._follow_system)

    def _restore(self) -> None:
        settings = self.session.settings
        geometry, titles = settings.value("window/geometry"), [page.title for page in self.pages]
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            screen = self.screen()
            self.resize(_FIRST_SIZE.boundedTo(screen.availableSize()) if screen else _FIRST_SIZE)
        self.set_theme(str(settings.value("theme", "System")))
        last = settings.value("window/page")
        self.show_page(titles.index(last) if last in titles else 0)

    def _show_title(self) -> None:
        path = self.keeper.path
        self.setWindowTitle(f"{path.stem}[*] – slpattern" if path else "slpattern[*]")
        self.setWindowModified(path is not None and self.keeper.modified)

    def _follow_system(self) -> None:
        self.set_theme(self.theme)

    def _tell(self, news: str) -> None:
        self.banner.hide()
        self._status.showMessage(news, _NEWS_MS)

    def _set_scene(self) -> None:
        scene = self.page.scene
        self.camera.setVisible(scene is not None)
        if scene:
            self.camera.virtual_controls.show_scene(scene)


def _dropped_files(event: QDropEvent) -> list[Path]:
    data = event.mimeData()
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()] if data else []
