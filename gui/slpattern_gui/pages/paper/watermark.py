"""A message in an image, and the peaks by which it is read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from PyQt6.QtWidgets import QLabel, QWidget

from slpattern import InputError, watermark
from slpattern_gui.library import IMAGE_SUFFIXES, draw_peaks, read_photograph, write_photograph
from slpattern_gui.pages.page import Page
from slpattern_gui.pages.paper.tab import lay_out
from slpattern_gui.shots import displayable
from slpattern_gui.views.image_view import ImageView
from slpattern_gui.widgets.controls import button, choice, entry, row
from slpattern_gui.widgets.layouts import Captioned
from slpattern_gui.wording import sentence
from slpattern_gui.worker import Job

_EXPLANATION = (
    "Four or more quadratic arrays of 127×127, each shifted by a part of the message, are added faintly to "
    "the image. Its correlation with each array then has one peak, whose place gives that part back."
)
_STRENGTHS_DB = {"Faint, 46 dB": 46, "Usual, 40 dB": 40, "Strong, 34 dB": 34}
_SAMPLE_PX = 508  # four tiles of the mark


@dataclass(frozen=True, eq=False)
class Examined:
    """An image with what was read from it."""

    image: np.ndarray
    reading: watermark.Reading
    shown: np.ndarray
    peaks: np.ndarray | None
    psnr_db: float | None
    """Against the original, if the message was embedded here."""


class WatermarkTab(QWidget):
    """An image is read as soon as it is opened or marked. Each message goes into the original."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page
        self.path: Path | None = None
        self._original: np.ndarray | None = None
        self.examined: Examined | None = None
        self.picture = ImageView("Open an image, or drop one here. Without one, Embed takes a sample.")
        self.peaks = ImageView("The peaks appear here.")
        self.message = entry("up to 31 characters", "Seven characters fit into four arrays")
        self.message.returnPressed.connect(self.embed)
        self.strength = choice(_STRENGTHS_DB, "A stronger mark survives more, and shows more")
        self.strength.setCurrentIndex(1)
        self._save = button("Save image…", "Save the marked image", self.save)
        self._save.setEnabled(False)
        self.captioned = Captioned(row(self.picture, self.peaks, gap_px=0))
        opening = button("Open image…", "Read its watermark, or give it one", self._ask_for_image)
        embedding = button("Embed", "Hide the message in the image, and read it back", self.embed, "primary")
        controls = opening, QLabel("Message"), self.message, self.strength, embedding, self._save
        lay_out(self, _EXPLANATION, controls, self.captioned)

    def open(self, path: Path) -> None:
        def take(examined: Examined) -> None:
            self.path = path
            self._original = examined.image
            self._show(examined)

        self._run(lambda job: _examine(read_photograph(path), None), take)

    def embed(self) -> None:
        image, message = self._original, self.message.text()
        psnr_db = _STRENGTHS_DB[self.strength.currentText()]

        def work(job: Job) -> Examined:
            if not message:
                raise InputError("there is no message to embed; type one first")
            original = _sample() if image is None else image
            return _examine(watermark.embed(original, message, psnr_db=psnr_db), original)

        self._run(work, self._show)

    def save(self) -> None:
        """The file is read again, since JPEG may lose a faint mark."""
        examined, dialogs = self.examined, self._page.session.dialogs
        if examined is None or examined.psnr_db is None:
            return

        def write(path: Path) -> None:
            write_photograph(path, examined.image)
            if watermark.extract(read_photograph(path)).message != examined.reading.message:
                raise InputError(
                    f"the message did not survive in {path}; save as PNG, or make the mark stronger"
                )

        if path := dialogs.save_file("Save the marked image", "Images", "marked.png", ".jpg", ".tif"):
            self._page.write(path, lambda job: write(path))

    def _ask_for_image(self) -> None:
        if path := self._page.session.dialogs.open_file("Open an image", "Images", IMAGE_SUFFIXES):
            self.open(path)

    def _run(self, work: Callable[[Job], Examined], done: Callable[[Examined], object]) -> None:
        page = self._page
        page.banner.hide()
        page.session.worker.run(work, done, title="Reading the watermark", lane=self, failed=page.report)

    def _show(self, examined: Examined) -> None:
        self.examined, reading = examined, examined.reading
        self.picture.show_image(examined.shown)
        self.peaks.placeholder = "There are no peaks."
        self.peaks.show_image(examined.peaks)
        self._save.setEnabled(examined.psnr_db is not None)
        if not reading:
            self.captioned.say(sentence(reading.reason), "muted")
            return
        change = (
            "" if examined.psnr_db is None else f" The marked image has a PSNR of {examined.psnr_db:.1f} dB."
        )
        self.captioned.say(
            f"The message is “{reading.message}”. The lowest of its {len(reading.peaks)} peaks stands "
            f"{min(reading.peaks):.0f} standard deviations high.{change}",
            "good",
        )


def _examine(image: np.ndarray, original: np.ndarray | None) -> Examined:
    reading = watermark.extract(image)
    channels = np.atleast_3d(image)
    shown = displayable(
        np.ascontiguousarray(channels[..., :3] if channels.shape[2] >= 3 else channels[..., 0])
    )
    peaks = draw_peaks(reading.correlations) if reading.correlations else None
    return Examined(
        image, reading, shown, peaks, None if original is None else watermark.psnr(original, image)
    )


def _sample() -> np.ndarray:
    """Clouds: as in a photograph, the finer detail is the fainter."""
    random, clouds = np.random.default_rng(0), np.zeros((_SAMPLE_PX, _SAMPLE_PX))
    for side in 2 ** np.arange(2, 9):
        clouds += (
            cv2.resize(random.normal(size=(side, side)), clouds.shape, interpolation=cv2.INTER_CUBIC) / side
        )
    cover = np.clip(0.45 + clouds / (4 * clouds.std()), 0, 1)[..., None]
    return np.rint((1 - cover) * (40, 95, 175) + cover * 235).astype(np.uint8)
