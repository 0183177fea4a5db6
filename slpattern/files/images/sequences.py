"""Images for work that looks at each more than once, and cannot keep them all in memory."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from slpattern.errors import InputError
from slpattern.files.images.batch import read_named
from slpattern.files.images.sources import find_files
from slpattern.files.images.stills import read_image


class ImageFiles(Sequence[np.ndarray]):
    """The images with these names, as `Outcome.name` gives them. Each is read whenever it is asked for."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names

    def __getitem__(self, index: Any) -> Any:
        return read_named(self._names[index])

    def __len__(self) -> int:
        return len(self._names)


def readable_images(inputs: Iterable[str | os.PathLike[str]]) -> tuple[list[str], list[str]]:
    """The names of the still images in files, folders and globs, and an error for each that is unreadable."""
    files, failures = find_files(inputs)
    names, errors = [], [message for _, message in failures]
    for path in files:
        try:
            read_image(path)
            names.append(str(path))
        except InputError as error:
            errors.append(str(error))
    return names, errors
