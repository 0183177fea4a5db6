"""Image files as a sequence that reads each when it is asked for."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from slpattern.errors import InputError
from slpattern.files.images import read_image
from slpattern.files.sources import find_files


class ImageFiles(Sequence[np.ndarray]):
    """The images in files, folders and globs, in natural order. Those that cannot be read are in `errors`."""

    def __init__(self, inputs: Iterable[str | os.PathLike[str]]) -> None:
        files, failures = find_files(inputs)
        self.paths: list[Path] = []
        self.errors = [message for _, message in failures]
        for path in files:
            try:
                read_image(path)
                self.paths.append(path)
            except InputError as error:
                self.errors.append(str(error))

    def __getitem__(self, index: Any) -> Any:
        return read_image(self.paths[index])

    def __len__(self) -> int:
        return len(self.paths)
