"""Which file each result is saved to, when the user names one file or a folder for one image or many."""

from __future__ import annotations

import itertools
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from slpattern.errors import InputError
from slpattern.files.formats import VIDEO, file_format
from slpattern.files.images.batch import Batch
from slpattern.files.outputs import make_folder


@dataclass(frozen=True)
class Destination:
    """A name that ends in one of `suffixes` is a file's, and any other a folder's.

    With the tag "-depth", the result of a.jpg goes to out/a-depth.tif for "out". For "out.tif" it goes to
    out.tif if a.jpg is the only image, and else to out-a.tif.
    """

    path: Path
    suffixes: tuple[str, ...]
    """In lower case. Files in a folder get the first."""
    tag: str = ""

    @property
    def is_file(self) -> bool:
        return self.path.suffix.lower() in self.suffixes

    def prepare(self) -> None:
        """Make the folder. What looks like the name of a file in another format is refused."""
        if self.is_file:
            return
        if self.path.suffix[1:].isalpha() and not self.path.is_dir():
            endings = ", ".join(self.suffixes)
            raise InputError(f"cannot write {self.path}: give a name that ends in {endings}, or a folder")
        make_folder(self.path)

    def path_for(self, stem: str, batch: Batch | None = None) -> Path:
        """For the image or frame with this `Outcome.stem`."""
        if not self.is_file:
            return self.path / f"{stem}{self.tag}{self.suffixes[0]}"
        is_the_only_still = batch is not None and batch.total == 1 and batch.stems == [stem]
        return self.path if is_the_only_still else self.path.with_stem(f"{self.path.stem}-{stem}")

    def paths_for(self, batch: Batch) -> list[Path]:
        """Those that are known before the work: of each still image, and of each video's first frame."""
        paths = []
        for file, stem in zip(batch.files, batch.stems, strict=True):
            is_video = False
            with suppress(InputError):  # the batch reports a file that cannot be read
                is_video = file_format(file) == VIDEO
            paths.append(self.path_for(f"{stem}#{0:06}" if is_video else stem, batch))
        return paths

    def free_path_for(self, stem: str) -> Path:
        """As `path_for`, but numbered "a (2)" and so on where a file of that name exists."""
        path = self.path_for(stem)
        numbered = (path.with_stem(f"{path.stem} ({number})") for number in itertools.count(2))
        return next(each for each in itertools.chain([path], numbered) if not os.path.lexists(each))
