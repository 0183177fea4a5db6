"""The menus and their shortcuts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QActionGroup, QKeySequence
from PyQt6.QtWidgets import QMenu, QMenuBar

from slpattern import InputError, __version__
from slpattern_gui.qt import later
from slpattern_gui.theme import THEMES
from slpattern_gui.views.canvas import ZOOM_STEP
from slpattern_gui.widgets.display_picker import toggle_projection
from slpattern_gui.widgets.manual import Manual
from slpattern_gui.widgets.specs import ask_for_calibration, ask_for_spec
from slpattern_gui.window import MainWindow
from slpattern_gui.wording import describe

_GUIDE = """\
Design a board or a projected pattern, then export and print it, or project it.

Decode finds its corners in images, a video or a live camera. Calibrate measures a camera, or a camera \
and a projector together. Scan turns one picture of the projected pattern into a surface. Compare measures \
how far a subject is from a reference, and follows it. Model merges scans from all sides, and measures them.

With no hardware, start the virtual camera on any of those five pages. A project, in the File menu, keeps \
all your work.

In every picture, the wheel zooms, dragging pans or turns, and a double click shows all of it again."""
_ABOUT = f"""\
slpattern {__version__}

The code is that of Tirkel and Hall, and the look is that of PuzzleBoard (Stelldinger, Schönherr and \
Biermann).

slpattern has the MIT licence. This window uses PyQt6, which has the GPL."""


def add_menus(window: MainWindow) -> None:
    """Give the window its menu bar."""
    bar = QMenuBar()
    menus = {"&File": _file, "&Edit": _edit, "&View": _view, "&Devices": _devices, "&Help": _help}
    for title, fill in menus.items():
        menu = QMenu(title, bar)
        fill(menu, window)
        bar.addMenu(menu)
    window.setMenuBar(bar)


def _file(menu: QMenu, window: MainWindow) -> None:
    keeper, recent = window.keeper, QMenu("&Recent projects", menu)

    def list_recent() -> None:
        recent.clear()
        for path in keeper.recent:
            _add(recent, str(path).replace("&", "&&"), partial(later, partial(keeper.open, path)))
        recent.setEnabled(not recent.isEmpty())

    _add(menu, "&New project", keeper.new, "Ctrl+N")
    _add(menu, "Open pro&ject…", keeper.ask_to_open)
    menu.addMenu(recent)
    _add(menu, "Sa&ve project", keeper.save, "Ctrl+Shift+S")
    _add(menu, "Save project &as…", partial(keeper.save, ask=True))
    menu.aboutToShow.connect(list_recent)
    menu.addSeparator()
    _add(menu, "&Open images or video…", lambda: window.camera_page().ask_for_files(), "Ctrl+O")
    _add(menu, "Open s&pec…", partial(ask_for_spec, window.session), "Ctrl+Shift+O")
    _add(menu, "Open &calibration…", partial(ask_for_calibration, window.session))
    _add(menu, "&Save this page's result…", lambda: window.page.save(), "Ctrl+S")
    menu.addSeparator()
    _add(menu, "&Quit", window.close, "Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)


def _edit(menu: QMenu, window: MainWindow) -> None:
    removals = window.session.removals

    def undo() -> None:
        try:
            removals.undo()
        except InputError as error:
            window.page.report(describe(error))

    action = _add(menu, "&Undo removal", undo, "Ctrl+Z")
    menu.aboutToShow.connect(lambda: action.setEnabled(bool(removals)))
    menu.aboutToHide.connect(lambda: action.setEnabled(True))  # for its shortcut


def _view(menu: QMenu, window: MainWindow) -> None:
    def zoom(factor: float | None) -> None:
        for view in window.views:
            view.zoom(factor) if factor else view.fit()

    for index, page in enumerate(window.pages):
        _add(menu, page.title, partial(window.show_page, index), f"Ctrl+{index + 1}")
    menu.addSeparator()
    _add(menu, "Zoom &in", partial(zoom, ZOOM_STEP), "Ctrl++", "Ctrl+=")
    _add(menu, "Zoom &out", partial(zoom, 1 / ZOOM_STEP), "Ctrl+-")
    _add(menu, "Show &all", partial(zoom, None), "Ctrl+0")
    menu.addSeparator()
    themes = QActionGroup(menu)
    for name in THEMES:
        action = _add(menu, f"{name} theme", partial(window.set_theme, name))
        action.setCheckable(True)
        action.setChecked(name == window.theme)
        themes.addAction(action)


def _devices(menu: QMenu, window: MainWindow) -> None:
    session = window.session

    def toggle_camera() -> None:
        window.camera_page()
        window.camera.toggle()

    def escape() -> None:
        if not session.worker.cancel():
            session.projector.end()

    projection = _add(menu, "&Project, or end the projection", partial(toggle_projection, session), "F5")
    projection.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
    _add(menu, "&Start or stop the camera", toggle_camera, "F6")
    capture = _add(menu, "&Capture", lambda: window.camera_page().capture(), "F9")
    capture.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)  # a board may cover the window
    menu.addSeparator()
    _add(menu, "Ca&ncel the work, or end the projection", escape, "Esc")


def _help(menu: QMenu, window: MainWindow) -> None:
    def show_manual() -> None:
        try:
            (window.findChild(Manual) or Manual(window)).show_section(window.page.title)
        except InputError as error:
            window.page.report(describe(error))

    _add(menu, "&Manual", show_manual, "F1")
    _add(menu, "&Quick guide", partial(window.session.dialogs.tell, _GUIDE))
    _add(menu, "&About slpattern", partial(window.session.dialogs.tell, _ABOUT))


def _add(menu: QMenu, text: str, action: Callable[[], object], *shortcuts: str) -> QAction:
    entry = QAction(text, menu)
    entry.setShortcuts([QKeySequence(keys) for keys in shortcuts])
    entry.triggered.connect(lambda: action())
    menu.addAction(entry)
    return entry
