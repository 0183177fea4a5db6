"""Run by test_projection.py, since displays and their scale factor are fixed when Qt starts.

Projects a pattern that fits the display, and saves the frame and what an X server then shows.
"""

import os

from PIL import Image, ImageGrab
from PyQt6.QtCore import QSettings
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtTest import QTest
from slpattern_gui.devices.projection import device_size
from slpattern_gui.devices.projector import Projector

from slpattern import Spec

application = QGuiApplication([])
projector = Projector(QSettings("gui.ini", QSettings.Format.IniFormat), application)
spec = Spec.for_projector(device_size(projector.display), cell_px=8)
projector.show(None)
assert QTest.qWaitForWindowExposed(projector.window.sheet)
projector.show(spec)
for _ in range(5):
    QTest.qWait(30)
    application.sync()
Image.fromarray(spec.render()).save("frame.png")
if application.platformName() == "xcb":
    ImageGrab.grab(xdisplay=os.environ["DISPLAY"]).save("shown.png")
print(projector.window.screen().name(), projector.window.devicePixelRatio())
