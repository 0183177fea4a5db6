"""The manual, in a window of its own."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QSize, Qt, QUrl
from PyQt6.QtGui import QDesktopServices, QImage, QTextDocument
from PyQt6.QtWidgets import QDialog, QListWidget, QTextBrowser, QWidget

from slpattern import InputError
from slpattern_gui.widgets.controls import button, entry, row
from slpattern_gui.widgets.layouts import column, stack

_PACKAGE = Path(__file__).parents[1]
_PLACES = (_PACKAGE / "manual", _PACKAGE.parents[1] / "docs")  # of an installed wheel, and of a clone
_FIRST = "gui.md"
_SIZE = QSize(1060, 660)
_LIST_PX, _MARGIN_PX, _PICTURE_PX = 220, 16, 720


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl) -> Any:
        """A picture is made to fit the page."""
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        picture = QImage(self.source().resolved(name).toLocalFile())
        ratio = self.devicePixelRatioF()
        if picture.width() > _PICTURE_PX:
            picture = picture.scaledToWidth(
                round(_PICTURE_PX * ratio), Qt.TransformationMode.SmoothTransformation
            )
            picture.setDevicePixelRatio(ratio)
        return picture


class Manual(QDialog):
    """It needs no network, and leaves the program usable beside it."""

    def __init__(self, parent: QWidget) -> None:
        folder = next((place for place in _PLACES if (place / _FIRST).is_file()), None)
        if folder is None:
            raise InputError(
                "the manual is not part of this installation; it is the folder docs of the source"
            )
        super().__init__(parent)
        self.setWindowTitle("slpattern manual")
        self._paths = sorted(folder.glob("*.md"), key=lambda path: (path.name != _FIRST, _title(path)))
        self.contents, self.browser = QListWidget(), _Browser()
        self.contents.addItems(map(_title, self._paths))
        self.contents.itemClicked.connect(lambda: self._go(self._url(self.contents.currentRow())))
        self.contents.itemActivated.connect(lambda: self._go(self._url(self.contents.currentRow())))
        self.browser.setOpenLinks(False)
        self.browser.anchorClicked.connect(lambda link: self._go(self.browser.source().resolved(link)))
        self.browser.sourceChanged.connect(self._arrive)
        self.search = entry("Find on this page", "Enter goes to the next place")
        self.search.returnPressed.connect(self._find)
        back = button("Back", "To the page before", self.browser.backward)
        back.setAutoDefault(False)
        side = column(row(back, self.search), self.contents)
        side.setFixedWidth(_LIST_PX)
        stack(self, row(side, self.browser)).setContentsMargins(*[_MARGIN_PX // 2] * 4)
        self.resize(_SIZE)

    def show_section(self, heading: str) -> None:
        """Of the page on the desktop program; or its start, if it has no such heading."""
        url = self._url(0)
        url.setFragment(_anchor(heading))
        self.show()
        self.raise_()
        self._go(url)

    def _url(self, index: int) -> QUrl:
        return QUrl.fromLocalFile(str(self._paths[index]))

    def _go(self, url: QUrl) -> None:
        if url.scheme() in ("http", "https"):
            QDesktopServices.openUrl(url)
        elif (path := Path(url.toLocalFile())).suffix == ".md" and path.is_file():
            self.browser.setSource(url, QTextDocument.ResourceType.MarkdownResource)

    def _arrive(self, url: QUrl) -> None:
        """Qt gives headings no anchors, so the one that is meant is looked for."""
        path, document, bar = (
            Path(url.toLocalFile()),
            self.browser.document(),
            self.browser.verticalScrollBar(),
        )
        self.contents.setCurrentRow(self._paths.index(path) if path in self._paths else -1)
        if not (document and bar and (layout := document.documentLayout())):
            return
        document.setDocumentMargin(_MARGIN_PX)
        block = document.begin()
        while block.isValid():
            if block.blockFormat().headingLevel() and _anchor(block.text()) == url.fragment():
                bar.setValue(round(layout.blockBoundingRect(block).top()))
                return
            block = block.next()

    def _find(self) -> None:
        if not self.browser.find(self.search.text()):
            cursor = self.browser.textCursor()
            cursor.setPosition(0)
            self.browser.setTextCursor(cursor)
            self.browser.find(self.search.text())


def _title(path: Path) -> str:
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def _anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
