"""Types for two things that the stubs of PyQt 6.12 declare too narrowly."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from PyQt6.QtCore import pyqtSignal

Signal: Callable[..., pyqtSignal] = pyqtSignal
"""Its stub demands the optional `arguments`."""

Parent: TypeAlias = Any
"""Any QObject; the stub demands one of the child's own class."""
