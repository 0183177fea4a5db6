"""The views of a board in images, videos and lists of corners, which can stand in for one another."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from slpattern.decode.detection import Detection
from slpattern.files.formats import VIDEO, file_format
from slpattern.files.images.batch import Batch, Outcome
from slpattern.files.results.corner_lists import CornerList, is_corner_list, read_corner_list
from slpattern.pattern.chessboards import Chessboard
from slpattern.pattern.pattern import Pattern
from slpattern.progress import Progress


class Views:
    """`every` is that of `Batch`. `image_size` is for the lists, of which only images like `glob` count."""

    def __init__(
        self,
        inputs: Iterable[str | os.PathLike[str]],
        *,
        every: int = 1,
        image_size: tuple[int, int] | None = None,
        glob: str = "*",
    ) -> None:
        names = list(inputs)
        self.images = Batch([name for name in names if not is_corner_list(name)], every=every)
        self.lists: list[CornerList] = [read_corner_list(name) for name in names if is_corner_list(name)]
        self._image_size = image_size
        self._glob = glob

    @property
    def files(self) -> list[Path]:
        return [*self.images.files, *(Path(each.table.path) for each in self.lists)]

    @property
    def total(self) -> int:
        """The work to expect, in images. A list counts as one."""
        return self.images.total + len(self.lists)

    def only_image(self) -> Path | None:
        """The file, if there is just one photograph. Raises `InputError` if that one input is missing."""
        if self.lists or self.images.total > 1:
            return None
        if not self.images.files:
            next(self.images.samples())
        return None if file_format(self.images.files[0]) == VIDEO else self.images.files[0]

    def read(
        self, pattern: Pattern | Chessboard, *, progress: Progress | None = None
    ) -> Iterator[Outcome[list[Detection]]]:
        """As `Batch.decode`. A list that cannot be used raises `InputError`."""
        for each in self.lists:
            yield from each.views(pattern, self._image_size, self._glob)
        if self.images.total:
            yield from self.images.decode(pattern, progress=progress)
