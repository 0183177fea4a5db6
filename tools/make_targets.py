"""Remake calibration/ and patterns/, with their specs and indexes: python tools/make_targets.py [FOLDER]"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

from slpattern.files.atomic import write_bytes
from slpattern.files.export import export
from slpattern.pattern.notation import format_size
from slpattern.pattern.spec import Spec

GRADES = ("fine", "coarse")
PAPERS = {"A4": (6, 12), "Letter": (6, 12), "A3": (10, 20)}  # millimetres a cell, for each grade
FRAMES = {  # pixels a cell: about 90 and 45 cells down the frame
    (1024, 768): (8, 16),
    (1280, 720): (8, 16),
    (1280, 800): (8, 16),
    (1920, 1080): (12, 24),
    (1920, 1200): (12, 24),
    (2560, 1440): (16, 32),
    (3840, 2160): (24, 48),
}
PROJECTED_MEMBER = 1  # 0 is what `generate` makes by default, and the boards here take 2 to 7

BOARDS_INDEX = """# Boards to print

Print at 100% ("actual size"), check both rulers, and fix the sheet to something flat. Take a coarse board
for a camera under 2 megapixels, a wide lens or a distant view. Each board is a different member, so it is
not found with another's spec. See [Printing and projecting](../docs/printing.md).
"""
FRAMES_INDEX = """# Patterns to project

Show one full screen at the projector's own resolution, with keystone correction off. Take a fine pattern
when the camera has at least as many pixels across the projection as the projector. All are member 1, so
they go with any board in calibration/. See [Printing and projecting](../docs/printing.md).
"""


def boards() -> Iterator[tuple[str, Spec]]:
    member = PROJECTED_MEMBER
    for paper, cells_mm in PAPERS.items():
        for grade, cell_mm in zip(GRADES, cells_mm, strict=True):
            member += 1
            yield f"{paper.lower()}-{grade}.pdf", Spec.for_paper(paper, cell_mm=cell_mm, member=member)


def frames() -> Iterator[tuple[str, Spec]]:
    for size, cells_px in FRAMES.items():
        for grade, cell_px in zip(GRADES, cells_px, strict=True):
            spec = Spec.for_projector(size, cell_px=cell_px, member=PROJECTED_MEMBER)
            yield f"{format_size(size, by='x')}-{grade}.png", spec


def fill(folder: Path, introduction: str, targets: Iterator[tuple[str, Spec]]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    lines = [introduction, "| File | Spec | Pattern |", "|---|---|---|"]
    for name, spec in targets:
        _, beside = export(spec, folder / name, overwrite=True)
        lines.append(f"| [{name}]({name}) | [{beside.name}]({beside.name}) | {spec} |")
    lines += ["", "`python tools/make_targets.py` remakes this folder.", ""]
    write_bytes(folder / "README.md", "\n".join(lines).encode())


def main(root: Path) -> None:
    fill(root / "calibration", BOARDS_INDEX, boards())
    fill(root / "patterns", FRAMES_INDEX, frames())


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1])
