"""From what a user has typed or chosen to a spec. The command line and the desktop program both come here."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from slpattern.errors import InputError
from slpattern.pattern import cells, notation, sheets
from slpattern.pattern.design import MEMBERS
from slpattern.pattern.families import checked_pattern
from slpattern.pattern.pattern import DEFAULT_MARK
from slpattern.pattern.placement import DEFAULT_MARGIN_MM, Paper, Screen
from slpattern.pattern.spec import Spec

CHOICES = {
    "paper": tuple(notation.PAPERS_MM),
    "projector": ("1024×768", "1280×720", "1280×800", "1920×1080", "1920×1200", "3840×2160"),
    "screen": ("1920×1080", "1920×1200", "2048×1536", "2560×1440", "2560×1600", "3840×2160"),
    "cell_mm": tuple(f"{size} mm" for size in (2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50)),
    "cell_px": tuple(f"{size} px" for size in cells.ROUND_PX),
    "member": tuple(map(str, range(MEMBERS))),
}
"""The usual values of some options, for a form to offer."""
DEFAULTS = {"mark": f"1/{1 / DEFAULT_MARK:g}", "margin_mm": f"{DEFAULT_MARGIN_MM:g} mm"}
"""What leaving these out means."""

_PARSERS: dict[str, Callable[[str], Any]] = {
    "paper": notation.parse_paper,
    "board_mm": notation.parse_size_mm,
    **dict.fromkeys(("projector", "screen", "camera"), notation.parse_size),
    **dict.fromkeys(
        ("cell_mm", "margin_mm", "pixel_mm", "view_mm", "distance_mm", "projection_mm"), notation.parse_mm
    ),
    **dict.fromkeys(("cols", "rows", "mark", "fov_deg", "diagonal_in"), notation.parse_number),
    "cell_px": notation.parse_pixels,
}
_FOR_PAPER = ("paper", "cell_mm", "board_mm", "margin_mm", "landscape")
_FOR_SCREEN = ("pixel_mm", "diagonal_in")
_FOR_CAMERA = ("view_mm", "fov_deg", "distance_mm", "projection_mm")
_FOR_DESIGN = ("cols", "rows", "member", "mark")


class Made(NamedTuple):
    spec: Spec
    advice: str
    """On the size of the cells, if a camera was described."""
    warnings: tuple[str, ...]


def spec_from_options(options: Mapping[str, Any], called: Callable[[str], str]) -> Made:
    """Options have the names of `generate`'s. Text is parsed; None and "" leave a choice to the library.

    `array` is a construction or an array. `called` gives the user's word for an option, for errors.
    """
    return _Options(options, called).make()


def options_of(spec: Spec) -> dict[str, Any]:
    """The options that make this spec again, as a user would type them, but for those that can be left out.

    A pattern that is no member of the default design has neither `member` nor `array` among them.
    """
    place = spec.placement
    pattern = spec.own_pattern
    options: dict[str, Any]
    if isinstance(place, Paper):
        options = {
            "paper": notation.paper_name(place.size_mm) or notation.format_size(place.size_mm),
            "landscape": place.size_mm[0] > place.size_mm[1],
            "cell_mm": f"{notation.format_number(place.cell_mm)} mm",
        }
        if place.margin_mm != DEFAULT_MARGIN_MM:
            options["margin_mm"] = f"{notation.format_number(place.margin_mm)} mm"
        fitting = cells.cells_that_fit(sheets.room_mm(place.size_mm, place.margin_mm), place.cell_mm)
    else:
        frame = "screen" if isinstance(place, Screen) else "projector"
        options = {frame: notation.format_size(place.size_px), "cell_px": f"{place.cell_px} px"}
        if isinstance(place, Screen):
            options["pixel_mm"] = f"{notation.format_number(place.pixel_mm)} mm"
        fitting = cells.cells_that_fit(place.size_px, place.cell_px)
    if (member := pattern.construction.get("member")) is not None:
        options["member"] = member
    for name, count, full in zip(("cols", "rows"), spec.cells, fitting, strict=True):
        if count != full or member is None:
            options[name] = str(count)
    return options | ({} if pattern.mark == DEFAULT_MARK else {"mark": repr(pattern.mark)})


class _Options:
    def __init__(self, options: Mapping[str, Any], called: Callable[[str], str]) -> None:
        self._called, self._given = called, dict[str, Any]()
        for name, value in options.items():
            if isinstance(value, str) and value.strip():
                self._given[name] = self._parsed(name, value)
            elif value is not None and not isinstance(value, str):
                self._given[name] = value

    def make(self) -> Made:
        given, warnings = self._given, tuple[str, ...]()
        frame = next((name for name in ("projector", "screen") if name in given), None)
        self._refuse_strays(frame)
        chosen = {name: given[name] for name in (*_FOR_PAPER, "cell_px", *_FOR_DESIGN) if name in given}
        if "array" in given:
            self._refuse(("member", "board_mm"), f"does not go with {self._called('array')}")
            drawing = {name: chosen.pop(name) for name in _FOR_DESIGN if name in chosen}
            chosen["pattern"], warnings = checked_pattern(given["array"], **drawing)
        if advice := self._advice():
            on_screen: dict[str, Any] | None = (
                {"cell_px": round(advice.cell / self._pixel_mm())} if frame == "screen" else None
            )
            chosen = (on_screen or {f"cell_{advice.unit}": advice.cell}) | chosen
        if frame == "screen":
            spec = Spec.for_screen(given[frame], pixel_mm=self._pixel_mm(), **chosen)
        else:
            spec = Spec.for_projector(given[frame], **chosen) if frame else Spec.for_paper(**chosen)
        return Made(spec, str(advice or ""), warnings)

    def _parsed(self, name: str, text: str) -> Any:
        try:
            value = _PARSERS[name](text)
        except InputError as error:
            raise InputError(f"{self._called(name)}: {error}") from None
        # A fraction is passed on, to be refused in the library's own words.
        return int(value) if name in ("cols", "rows", "cell_px") and float(value).is_integer() else value

    def _refuse_strays(self, frame: str | None) -> None:
        if frame:
            self._refuse(_FOR_PAPER, f"is for a printed board, and does not go with {self._called(frame)}")
        if frame != "projector":
            self._refuse(["projection_mm", *["cell_px"] * (not frame)], f"needs {self._called('projector')}")
        if frame != "screen":
            self._refuse(["screen"], f"does not go with {self._called('projector')}")
            self._refuse(_FOR_SCREEN, f"needs {self._called('screen')}")

    def _pixel_mm(self) -> float:
        given = self._given
        if ("pixel_mm" in given) == ("diagonal_in" in given):
            raise InputError(
                "a screen needs its size: give either {} or {}".format(*map(self._called, _FOR_SCREEN))
            )
        if "pixel_mm" in given:
            return float(given["pixel_mm"])
        return float(given["diagonal_in"] * notation.MM_PER_INCH / max(math.hypot(*given["screen"]), 1))

    def _advice(self) -> cells.Advice | None:
        given, (view, fov, distance, _) = self._given, map(self._called, _FOR_CAMERA)
        if "camera" not in given:
            self._refuse(_FOR_CAMERA, f"needs {self._called('camera')}, the camera's resolution")
            return None
        view_mm = given.get("view_mm")
        if lens := {name: given[name] for name in ("fov_deg", "distance_mm") if name in given}:
            if len(lens) < 2 or view_mm is not None:
                raise InputError(f"give either {view}, or both {fov} and {distance}")
            view_mm = cells.view_width_mm(**lens)
        if "projector" in given:
            widths = {"view_mm": view_mm, "projection_mm": given.get("projection_mm")}
            return cells.advise_cell_px(given["camera"], given["projector"], **widths)
        if view_mm is None:
            raise InputError(f"{self._called('camera')} needs {view}, or both {fov} and {distance}")
        return cells.advise_cell_mm(given["camera"], view_mm=view_mm)

    def _refuse(self, names: Iterable[str], why: str) -> None:
        for name in sorted(self._given.keys() & set(names)):
            raise InputError(f"{self._called(name)} {why}")
