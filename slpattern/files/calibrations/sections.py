"""A file's entries, sorted by the camera that they belong to and by what they mean."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from slpattern.errors import InputError
from slpattern.files.calibrations.entries import Entry, is_array_map
from slpattern.files.calibrations.parsing import Conflict, Tree, Value
from slpattern.files.calibrations.vocabulary import Owner, is_derived, meaning, owner_of_map

_MOST_CAMERAS = 10_000  # a reconstruction can have one for each photograph
_NOTHING = ("", "null", "~", "None")
_OF_DISTORTION = ("distortion", "radial", "k1", "k2", "d0")
_OF_THE_LENS = ("model", "model_or_product", "fisheye")


@dataclass
class Section:
    """The entries of one owner: a camera, the whole file, or something else such as the board."""

    owner: Owner
    map_key: str = ""
    """Of the map that the owner's name is from, if it is from one."""
    entries: dict[str, list[Entry]] = field(default_factory=dict)
    """By term, the preferred spelling first."""

    def __contains__(self, term: str) -> bool:
        return term in self.entries

    def __getitem__(self, term: str) -> Entry:
        return self.entries[term][0]

    @property
    def has_lens(self) -> bool:
        return "matrix" in self or "fx" in self or ("focal" in self and "centre" in self)

    @property
    def has_distortion(self) -> bool:
        return any(term in self for term in _OF_DISTORTION)

    @property
    def distortion_key(self) -> str:
        return next(self[term].key for term in _OF_DISTORTION if term in self)

    @property
    def is_projector(self) -> bool:
        return self.owner[-1:] == ("projector",)


class Sections:
    def __init__(self, tree: Tree) -> None:
        self.by_owner: dict[Owner, Section] = {}
        self.entries: list[Entry] = []
        """All of the file's, understood or not."""
        self.unknown: list[Entry] = []
        found = []
        for owner, map_key, entry in _entries(tree, (), ""):
            self.entries.append(entry)
            for is_array in _possible_kinds(entry):
                if known := meaning(entry.key, is_array):
                    whose = owner + known.owner
                    section = self.by_owner.setdefault(whose, Section(whose, "" if known.owner else map_key))
                    found.append((known, section, entry))
                    break
            else:
                self.unknown.append(entry)
        for known, section, entry in sorted(found, key=lambda each: each[0].rank):
            section.entries.setdefault(known.term, []).append(entry)
        self.without_matrix = [
            each for each in self.by_owner.values() if each.has_distortion and not each.has_lens
        ]
        """Sections that have the rest of a lens."""

    def lenses(self) -> list[Section]:
        """In the order of their numbers, or with left before right, or else as the file has them."""
        lenses = [section for section in self.by_owner.values() if section.has_lens]
        require_few_cameras(len(lenses))
        numbered = [section for section in lenses if section.owner[-1:] and section.owner[-1].isdecimal()]
        if len(numbered) == len(lenses) and len({section.owner[:-1] for section in lenses}) == 1:
            return sorted(lenses, key=lambda section: int(section.owner[-1]))
        if len(lenses) == 2:
            return sorted(lenses, key=lambda section: section.is_projector or "right" in section.owner)
        return lenses

    def around(self, section: Section) -> list[Section]:
        """The section itself, and then those that enclose it, out to the whole file's."""
        owners = (section.owner[:length] for length in range(len(section.owner), -1, -1))
        return [self.by_owner[owner] for owner in owners if owner in self.by_owner]

    def shared(self, section: Section, *terms: str) -> Section | None:
        """The nearest section that has one of these terms for this camera.

        A projector shares nothing with the camera, and a camera in a map of its own takes no other's model.
        """
        for each in [section] if section.is_projector else self.around(section):
            is_anothers = (
                section.map_key and each is not section and each.has_lens and terms[0] in _OF_THE_LENS
            )
            if not is_anothers and any(term in each for term in terms):
                return each
        return None


def require_few_cameras(count: int) -> None:
    if count > _MOST_CAMERAS:
        raise InputError(f"it is too large: a file may have {_MOST_CAMERAS:,} cameras at most")


def _possible_kinds(entry: Entry) -> tuple[bool, ...]:
    """Whether it is an array. XML gives a name with a space as a list, and some arrays hold one number."""
    is_short_list = isinstance(entry.value, list) and len(entry.value) < 4
    is_one_by_one = (
        isinstance(entry.value, dict) and entry.value.get("rows") == entry.value.get("cols") == "1"
    )
    if isinstance(entry.value, Conflict) or is_short_list or is_one_by_one:
        return True, False
    return (entry.is_array,)


def _entries(tree: Tree, owner: Owner, map_key: str) -> Iterator[tuple[Owner, str, Entry]]:
    for key, value in tree.items():
        inner = _as_map(value)
        if is_derived(key, is_map=inner is not None) or value in _NOTHING:
            continue
        if inner is None:
            yield owner, map_key, Entry(key, value)
        else:
            name = owner_of_map(key)
            yield from _entries(inner, owner + name, key if name else map_key)


def _as_map(value: Value) -> Tree | None:
    """The entries inside a value, unless it is one word or one array. A list's are named by their places."""
    if isinstance(value, dict):
        return None if is_array_map(value) else value
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return {str(number): item for number, item in enumerate(value)}
    return None
