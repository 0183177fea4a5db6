"""Imports point one way. They are read from the source, so that those inside functions count too."""

import ast
import graphlib
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import pytest

import slpattern

ROOT = Path(__file__).parents[1]
# A part may import those on the lines above its own.
LAYERS = (
    ("errors", "progress"),
    ("compute", "codes", "plots"),
    ("pattern", "watermark", "geometry"),
    ("draw", "decode", "measuring"),
    ("calibration", "scanning"),
    ("registration",),
    ("simulate", "files"),
    ("slpattern",),  # the top-level names
    ("slpattern_gui",),
    ("cli",),
    ("__main__",),
)
# Likewise inside the decoder.
DECODER_LAYERS = (
    ("detection", "detect"),
    ("fit", "corners"),
    ("identify",),
    ("refine",),
    ("boards",),
    ("report",),
    ("pipeline",),
    ("decoder",),
    ("pairs", "identification"),
    ("__init__",),
)
HEIGHTS, DECODER_HEIGHTS = (
    {part: height for height, parts in enumerate(layers) for part in parts}
    for layers in (LAYERS, DECODER_LAYERS)
)
QT = ("PyQt", "PySide", "qtpy", "slpattern_gui")
OPENS_THE_WINDOW = ("slpattern.cli.gui", "slpattern_gui.app")
# The desktop program takes the public API, and whatever else it needs through one module.
PUBLIC = {f"slpattern.{name}__init__" for name in ("", "codes.", "simulate.", "watermark.")}
INTERFACE = "slpattern_gui.library"


@pytest.fixture(scope="module")
def sources():
    """The text of each module by its name. That of a package ends in `.__init__`."""
    return {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path.read_text(encoding="utf-8")
        for package in (ROOT / "slpattern", ROOT / "gui" / "slpattern_gui")
        for path in package.rglob("*.py")
    }


@cache
def statements(text):
    return [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Import | ast.ImportFrom)]


def imports(module, sources):
    """The modules that one imports, ours by their names in `sources`."""
    for node in statements(sources[module]):
        if isinstance(node, ast.Import):
            yield from (ours(alias.name, sources) or alias.name for alias in node.names)
        else:
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for alias in node.names:
                yield ours(f"{base}.{alias.name}", sources) or ours(base, sources) or base


def ours(name, sources):
    return next((each for each in (name, f"{name}.__init__") if each in sources), None)


def part_of(module):
    package, first, *_ = module.split(".")
    return first if package == "slpattern" and first != "__init__" else package


def is_below(name, module):
    """Or in the same part."""
    parts, heights = [part_of(name), part_of(module)], HEIGHTS
    if parts == ["decode", "decode"]:
        parts, heights = [name.split(".")[2], module.split(".")[2]], DECODER_HEIGHTS
    return parts[0] == parts[1] or heights[parts[0]] < heights[parts[1]]


def faults(sources):
    graph = {module: set(imports(module, sources)) for module in sources}
    for module, imported in graph.items():
        part = part_of(module)
        for name in imported:
            if name.startswith(QT) and part != "slpattern_gui" and (module, name) != OPENS_THE_WINDOW:
                yield f"{module} imports Qt"
            if name in sources and not is_below(name, module):
                yield f"{module} imports {name}, which is not below it"
            if (
                part == "slpattern_gui"
                and module != INTERFACE
                and name.startswith("slpattern.")
                and name not in PUBLIC
            ):
                yield f"{module} imports {name}, and goes round the interface"
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        yield f"a cycle: {' <- '.join(error.args[1])}"


def test_imports_point_one_way_and_only_the_desktop_program_knows_qt(sources):
    assert {part_of(module) for module in sources} == set(HEIGHTS)
    assert list(faults(sources)) == []


def test_calibration_takes_specs_and_detections_through_one_door(sources):
    knowing = {
        module
        for module in sources
        if part_of(module) == "calibration"
        and any(
            name.startswith(("slpattern.pattern", "slpattern.decode")) for name in imports(module, sources)
        )
    }
    assert knowing == {"slpattern.calibration.inputs"}


def test_the_interface_holds_only_what_the_desktop_program_uses_and_the_public_api_lacks(sources):
    offered = {alias.asname or alias.name for node in statements(sources[INTERFACE]) for alias in node.names}
    used = {
        alias.name
        for text in sources.values()
        for node in statements(text)
        if getattr(node, "module", "") == INTERFACE
        for alias in node.names
    }
    assert offered == used
    assert not offered & set(slpattern.__all__)


@pytest.mark.parametrize(
    ("module", "line", "fault"),
    [
        ("slpattern.codes.fields", "from slpattern.files import text", "not below it"),
        ("slpattern.draw.svg", "from ..decode import detection", "not below it"),
        ("slpattern.decode.fit.marks", "from ..identify import codebook", "not below it"),
        ("slpattern.compute.simd", "from slpattern.pattern.look import Look", "not below it"),
        ("slpattern.scanning.cloud", "from slpattern.calibration import seeds", "not below it"),
        ("slpattern.geometry.rig", "import slpattern as sl", "not below it"),
        ("slpattern.files.text", "from PyQt6.QtCore import QFile", "imports Qt"),
        ("slpattern.cli.scan", "import slpattern_gui.window", "imports Qt"),
        ("slpattern.pattern.checks", "from slpattern.pattern.certificate import certify", "a cycle"),
        ("slpattern_gui.drafts", "from slpattern.pattern.spec import Spec", "round the interface"),
        ("slpattern_gui.drafts", "from slpattern.codes import catalogue", "round the interface"),
    ],
)
def test_a_wrong_import_is_caught_even_inside_a_function(sources, module, line, fault):
    spoilt = sources | {module: f"{sources[module]}\ndef late():\n    {line}\n"}
    assert any(fault in each and module in each for each in faults(spoilt))
