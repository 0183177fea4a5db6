"""Saving a pattern as PDF, SVG or pixels, with its spec beside it."""

from __future__ import annotations

import math
import os
from pathlib import Path

from slpattern.draw.frame import frame_page
from slpattern.draw.page import tiled_pages, whole_page
from slpattern.draw.pdf import draw_pdf
from slpattern.draw.pixels import draw_board, size_px
from slpattern.draw.svg import draw_svg
from slpattern.errors import InputError, require_type
from slpattern.files import specs
from slpattern.files.atomic import replacing, write_bytes
from slpattern.files.images.limits import MAX_PIXELS
from slpattern.files.images.stills import encode_image
from slpattern.pattern.notation import MM_PER_INCH
from slpattern.pattern.placement import CELL_PX_RANGE, Paper, checked_length
from slpattern.pattern.spec import Spec
from slpattern.progress import Progress

VECTOR_SUFFIXES = (".pdf", ".svg")
PIXEL_SUFFIXES = (".png", ".bmp", ".tif", ".tiff")  # without loss; many projectors load only BMP
_DPI_RANGE = (10, 9600)
_USUAL_DPI = (300, 600, 1200, 2400, 150, 75)  # what printers have, in the order of preference
_GOOD_CELL_PX = 48  # a mark is then 16 dots across, and prints round


class SpecExistsError(InputError):
    """An export would replace a different spec, which may be the only record of a printed board."""


def export(
    spec: Spec,
    path: str | os.PathLike[str],
    *,
    dpi: float | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    width_mm: float | None = None,
) -> tuple[Path, ...]:
    """Save the pattern in the format that the name's extension gives, and its spec beside it as .json.

    A board can be PDF (tiled, if it is larger than its paper), SVG, or PNG, BMP or TIFF at `dpi`. So can the
    frame of a projector or a screen: its PDF or SVG is exactly the frame, at 96 pixels an inch or `width_mm`
    wide. A name that ends in .json saves the spec alone. Returns the paths written. If a different spec is
    there already, nothing is written unless `overwrite` is set.
    `progress(done, total)` counts a PDF's sheets; if it raises, nothing is written.
    """
    require_type(Spec, spec=spec)
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix not in (*VECTOR_SUFFIXES, *PIXEL_SUFFIXES, specs.SUFFIX):
        raise InputError(f"cannot export {target}: end its name with .pdf, .svg, .png, .bmp, .tif or .json")
    if dpi is not None and (suffix not in PIXEL_SUFFIXES or not isinstance(spec.placement, Paper)):
        raise InputError("dpi is only for a printed board that is saved as pixels, such as PNG")
    if width_mm is not None and (suffix not in VECTOR_SUFFIXES or isinstance(spec.placement, Paper)):
        raise InputError("a width is only for a projector's or a screen's frame that is saved as PDF or SVG")
    beside = target if suffix == specs.SUFFIX else specs.spec_path(target)
    if not overwrite:
        _protect(beside, spec)
    text = specs.format_spec(spec).encode()
    if beside is target:
        write_bytes(target, text)
        return (target,)
    picture = _picture(spec, target, dpi, width_mm, progress)
    with replacing(target) as file:  # so a failure of either file leaves both as they were
        file.write(picture)
        file.flush()
        os.fsync(file.fileno())
        write_bytes(beside, text)
    return target, beside


def _protect(path: Path, spec: Spec) -> None:
    if not os.path.isfile(path):
        return
    try:
        old = specs.load_spec(path)
    except InputError:
        cause = "exists, and is not a spec that this slpattern can read"
    else:
        if old == spec:
            return
        cause = f"holds a different spec, which may be the only record of a board: {old}"
    raise SpecExistsError(f"{path} {cause}. Choose another name, or replace it on purpose")


def _picture(
    spec: Spec, target: Path, dpi: float | None, width_mm: float | None, progress: Progress | None
) -> bytes:
    suffix, printed = target.suffix.lower(), isinstance(spec.placement, Paper)
    if suffix == ".pdf":
        return draw_pdf(tiled_pages(spec) if printed else [frame_page(spec, width_mm)], progress)
    if suffix == ".svg":
        return draw_svg(whole_page(spec) if printed else frame_page(spec, width_mm))
    if not isinstance(spec.placement, Paper):
        return encode_image(target, spec.render())
    dpi = _checked_dpi(spec, spec.placement.cell_mm / MM_PER_INCH, dpi)
    return encode_image(target, draw_board(spec, dpi=dpi), dpi=dpi)


def _checked_dpi(spec: Spec, cell_inches: float, dpi: float | None) -> float:
    page = whole_page(spec)
    if dpi is None:
        fitting = [usual for usual in _USUAL_DPI if math.prod(size_px(page, usual)) <= MAX_PIXELS]
        fine = [usual for usual in fitting if usual * cell_inches >= _GOOD_CELL_PX]
        dpi = fine[0] if fine else max(fitting, default=min(_USUAL_DPI))
    dpi = checked_length("dpi", dpi, _DPI_RANGE)
    megapixels = math.prod(size_px(page, dpi)) / 1e6
    if megapixels > MAX_PIXELS / 1e6:
        raise InputError(
            f"at {dpi:g} dpi the page has {megapixels:.0f} megapixels, and the limit is "
            f"{MAX_PIXELS // 10**6}; lower the dpi, or save it as PDF"
        )
    if dpi * cell_inches < CELL_PX_RANGE[0]:
        raise InputError(
            f"at {dpi:g} dpi a cell has {dpi * cell_inches:.1f} pixels, too few for its marks; "
            "raise the dpi, or save it as PDF"
        )
    return dpi
