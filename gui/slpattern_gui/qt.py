"""Small helps with Qt: types that the stubs of PyQt 6.12 declare too narrowly, and putting a call off."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from PyQt6.QtCore import QTimer, pyqtSignal

Signal: Callable[..., pyqtSignal] = pyqtSignal
"""Its stub demands the optional `arguments`."""

Parent: TypeAlias = Any
"""Any QObject; the stub demands one of the child's own class."""


def later(action: Callable[[], object]) -> None:
    """Act once the present event has been dealt with."""
    QTimer.singleShot(0, action)
