"""A project as JSON and as files beside it, and back. The types of its fields say how each is stored."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin, get_type_hints

import numpy as np

import slpattern as sl
from slpattern import InputError, write_image
from slpattern_gui.project.contents import Device, Image, Project

FORMAT = "slpattern project"
VERSION = 1
INDEX = "project.json"


class _Kind(NamedTuple):
    """Of the values that are stored as files of their own."""

    name: str
    """Of the file, with a place for its number."""
    write: Callable[[Path, Any], object]
    read: Callable[[Path], Any]


def _read_numbers(path: Path) -> np.ndarray:
    with suppress(ValueError, EOFError, MemoryError, TypeError), path.open("rb") as file:
        return np.lib.format.read_array(file, allow_pickle=False).astype(float, casting="safe")
    raise InputError(f"{path} holds no array of numbers")


_CALIBRATION = _Kind("calibration-{}.yaml", sl.save_calibration, sl.load_calibration)
_KINDS: dict[Any, _Kind] = {
    sl.Spec: _Kind("spec-{}.json", lambda path, spec: sl.export(spec, path), sl.load_spec),
    sl.Rig: _CALIBRATION,
    Device: _CALIBRATION,
    Image: _Kind("image-{}.png", write_image, sl.read_image),
    sl.Mesh: _Kind("mesh-{}.ply", sl.save_mesh, sl.load_mesh),
    np.ndarray: _Kind("numbers-{}.npy", np.save, _read_numbers),
}


class Encoder:
    """Writes into a folder. What it has written for an earlier project, it does not write again."""

    def __init__(self, folder: Path, home: Path, tick: Callable[[], object]) -> None:
        """Files that the project refers to are named from `home`. `tick` may raise to end the work."""
        self._folder, self._home = folder, home
        self.tick = tick
        self._written: dict[int, tuple[object, str]] = {}
        self._used: dict[int, tuple[object, str]] = {}
        self._count = 0

    def encode(self, project: Project) -> tuple[bytes, list[str]]:
        """The index, and the names of the files that go with it."""
        self._used = {}
        entries = {"format": FORMAT, "version": VERSION} | _plain(project, Project, self._store)
        self._written = self._used
        return json.dumps(entries, indent=1).encode(), [name for _, name in self._used.values()]

    def _store(self, value: Any, hint: Any) -> Any:
        if hint is Path:
            return self._reference(value)
        if id(value) not in self._written:
            self.tick()
            self._count += 1
            name = _KINDS[hint].name.format(self._count)
            if hint is Image and value.dtype.kind == "f":
                name = name.replace(".png", ".tif")
            _KINDS[hint].write(self._folder / name, value)
            self._written[id(value)] = value, name
        self._used[id(value)] = self._written[id(value)]
        return self._used[id(value)][1]

    def _reference(self, path: Path) -> dict[str, Any]:
        whole = Path(os.path.abspath(path))
        try:
            relative = Path(os.path.relpath(whole, self._home))
        except ValueError:  # it is on another drive
            relative = whole
        return {"relative": relative.as_posix(), "absolute": whole.as_posix(), "bytes": _size(whole)}


def fingerprint(project: Project) -> object:
    """Equal for projects that hold the same objects. It keeps those alive, so that no ID is used again."""

    def identity(value: object, hint: Any) -> object:
        return value if hint in (Path, sl.Spec) else _Same(value)

    return _plain(project, Project, identity)


class _Same:
    def __init__(self, value: object) -> None:
        self._value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other._value is self._value


class Decoder:
    """Checks every value against its field's type."""

    def __init__(self, fetch: Callable[[str, Callable[[Path], Any]], Any], home: Path) -> None:
        """`fetch` gives what a function reads from one of the project's own files."""
        self._fetch, self._home = fetch, home
        self._read: dict[tuple[str, _Kind], Any] = {}
        self.lost: dict[Path, None] = {}
        """The files that it refers to which are gone, or have another size."""

    def decode(self, index: str) -> Project:
        try:
            entries = json.loads(index)
        except (ValueError, RecursionError):
            raise InputError(f"its {INDEX} is not JSON") from None
        if not isinstance(entries, dict) or entries.get("format") != FORMAT:
            raise InputError(f"its {INDEX} is not that of a {FORMAT}")
        if (version := self._value(entries.get("version"), int, "version")) > VERSION:
            raise InputError(
                f"it has version {version}, and this slpattern reads up to {VERSION}; upgrade it"
            )
        return self._value(entries, Project, "project")

    def _value(self, plain: Any, hint: Any, where: str) -> Any:
        hint, optional = _without_none(hint)
        origin, parts = get_origin(hint), get_args(hint)
        if plain is None and optional:
            return None
        if hint in _KINDS:
            return self._member(self._value(plain, str, where), hint, where)
        if hint is Path:
            return self._file(_checked(plain, dict, where), where)
        if is_dataclass(hint):
            return self._record(_checked(plain, dict, where), hint, where)
        if origin is dict:
            entries = _checked(plain, dict, where).items()
            return {key: self._value(each, parts[1], f"{where}.{key:.40}") for key, each in entries}
        if origin in (list, tuple):
            count = len(_checked(plain, list, where))
            hints = parts * count if origin is list else parts
            if len(hints) != count:
                raise InputError(f"{where} must have {len(hints)} entries, not {count}")
            return origin(self._value(plain[n], hints[n], f"{where}[{n}]") for n in range(count))
        return _checked(plain, hint, where)

    def _record(self, plain: dict[str, Any], kind: Any, where: str) -> Any:
        for each in fields(kind):
            if each.name not in plain and each.default is MISSING and each.default_factory is MISSING:
                raise InputError(f"{where} has no {each.name}")
        known = {name: hint for name, hint in _hints(kind).items() if name in plain}
        return kind(
            **{name: self._value(plain[name], hint, f"{where}.{name}") for name, hint in known.items()}
        )

    def _member(self, name: str, hint: Any, where: str) -> Any:
        key = name, _KINDS[hint]
        if key not in self._read:
            self._read[key] = self._fetch(name, _KINDS[hint].read)
        if hint is sl.Rig and not isinstance(self._read[key], sl.Rig):
            raise InputError(f"{where} must be a rig, and {name:.60} has no projector")
        return self._read[key]

    def _file(self, plain: dict[str, Any], where: str) -> Path:
        """Beside the project as before, or else where it was."""
        names = (self._value(plain.get(key), str, f"{where}.{key}") for key in ("relative", "absolute"))
        places = [Path(os.path.normpath(self._home / name)) for name in names]
        there = [place for place in places if os.path.exists(place)]
        same = [place for place in there if _size(place) == plain.get("bytes")]
        path = (same or there or places[1:])[0]
        if not same:
            self.lost[path] = None
        return path


def _plain(value: Any, hint: Any, leaf: Callable[[Any, Any], object]) -> Any:
    """With dictionaries and lists, and with what `leaf` gives for paths and for the values of `_KINDS`."""
    if value is None:
        return None
    hint = _without_none(hint)[0]
    origin, parts = get_origin(hint), get_args(hint)
    if hint in _KINDS or hint is Path:
        return leaf(value, hint)
    if is_dataclass(value):
        return {name: _plain(getattr(value, name), each, leaf) for name, each in _hints(hint).items()}
    if origin is dict:
        return {key: _plain(each, parts[1], leaf) for key, each in value.items()}
    if origin is list:
        return [_plain(each, parts[0], leaf) for each in value]
    if origin is tuple:
        return [_plain(each, part, leaf) for each, part in zip(value, parts, strict=True)]
    return hint(value)


@cache
def _hints(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind, include_extras=True)


@cache
def _without_none(hint: Any) -> tuple[Any, bool]:
    """Of `X | None`, X and True."""
    if get_origin(hint) in (Union, UnionType) and NoneType in get_args(hint):
        return get_args(hint)[0], True
    return hint, False


def _checked(plain: Any, kind: type, where: str) -> Any:
    if kind is float and type(plain) in (int, float):
        with suppress(OverflowError):
            if math.isfinite(plain):
                return float(plain)
    elif type(plain) is kind:
        return plain
    names = {dict: "an object", list: "a list", str: "text", int: "a whole number", bool: "true or false"}
    raise InputError(f"{where} must be {names.get(kind, 'a number')}, not {json.dumps(plain):.40}")


def _size(path: Path) -> int | None:
    return os.path.getsize(path) if os.path.isfile(path) else None
