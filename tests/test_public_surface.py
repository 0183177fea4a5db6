"""What users may rely on, listed against public_surface.txt. Lines may be added to it, and never changed.

After adding to the API or the command line, `python tests/test_public_surface.py` adds the new lines.
"""

import ast
import dataclasses
import inspect
import re
import sys
import typing
from enum import Enum
from functools import cached_property
from pathlib import Path

import pytest
import typer

import slpattern as sl
from slpattern import simulate
from slpattern.cli.app import app
from slpattern.codes.fields import Field

STORED = Path(__file__).with_name("public_surface.txt")
PROTOCOLS = ("__array__", "__bool__", "__len__", "__str__")
# Other classes are made by a function or a class method, and their constructors are private.
CONSTRUCTED = {
    sl.CameraGroup,
    simulate.Flaws,
    sl.Camera,
    sl.Decoder,
    sl.Finding,
    sl.Target,
    sl.Observations,
    sl.Undistorter,
    sl.Mesh,
    sl.Rig,
    sl.Scanner,
    sl.Tracker,
    Field,
    simulate.Board,
    simulate.Habits,
    simulate.Picture,
    simulate.Solid,
}
FORMER_NAMES = {"CertificateCheck": "Check", "CodeDistance": "Distance", "PatchPair": "Pair"}
# Released command lines, and the wider ones that still take all that they took. tests/cli/ runs the old
# forms.
WIDENED = {
    f"slpattern {old}": f"slpattern {new}"
    for old, new in {
        "calibrate camera SPEC IMAGES...": "calibrate camera SPEC [IMAGES...]",
        "calibrate cameras SPEC SOURCES...": "calibrate cameras SPEC [SOURCES...]",
        "calibrate projector BOARD PROJECTED IMAGES...": "calibrate projector BOARD PROJECTED [IMAGES...]",
        "decode SPEC IMAGES...": "decode SPEC [IMAGES...]",
        "register SPEC IMAGE": "register SPEC [IMAGES...]",
        "calibrate camera --model pinhole|rational|fisheye = pinhole": "calibrate camera --model VALUE",
        "calibrate projector --model pinhole|rational|fisheye = pinhole": "calibrate projector --model VALUE",
    }.items()
}
# Members that other modules of the package call, which is why they have no underscore.
RAY_TRACING = {"coat", "hit", "meet", "own_point"}
PRIVATE = {
    "Board": RAY_TRACING,
    "Surface": RAY_TRACING,
    "Solid": RAY_TRACING,
    "Coverage": {"draw", "of", "points", "size"},
    "Projector": {"centred"},
    "Screen": {"centred"},
    "Shape": {"points"},
}
# What a call works on may go by position, though it has a default.
OPERANDS = {
    "Camera": "distortion",
    "Measurements.girths": "axis",
    "Measurements.section": "axis",
    "Mesh": "triangles",
    "Observations": "sigma",
    "ShiftArray.insert": "shift",
    "ShiftArray.lengthen": "by",
    "ShiftArray.shorten": "by",
    "Spec.for_paper": "paper",
    "Surface.mesh": "step",
    "Surface.point_grid": "step",
    "build": "fill",
    "calibration_poses": "count",
    "capacity_bits": "arrays",
    "check_calibration": "spec",
    "check_windows": "cols",
    "correlation": "b",
    "example_camera": "size",
    "from_all_sides": "count",
    "linear_complexity": "order",
    "m_array": "degree",
    "matching_columns": "other",
    "on_turntable": "count",
    "perfect_m_array": "degree",
    "perfect_modulus": "degree",
}


def signature(function):
    """Without annotations, whose text may change while their meaning stays."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    text = str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))
    return text.replace(repr(simulate.Habits()), "Habits()")  # which may gain fields


def exported(module=sl):
    """(dotted name, thing) for each name in `__all__`, and in that of each module among them."""
    for name in sorted(module.__all__):
        thing = getattr(module, name)
        if inspect.ismodule(thing):
            yield from exported(thing)
        else:
            yield f"{module.__name__}.{name}", thing


def members(cls):
    """(name, thing) for what a class of ours offers; the thing is None for a field."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("slpattern"):
            found |= vars(base) | dict.fromkeys(inspect.get_annotations(base))
    names = sorted(found.keys() - PRIVATE.get(cls.__name__, set()))
    return [(name, found[name]) for name in names if name in PROTOCOLS or not name.startswith("_")]


def as_function(member):
    for wrapped in ("fget", "func", "__func__"):
        member = getattr(member, wrapped, member)
    return inspect.unwrap(member) if callable(member) else None


def classes_given_by(thing):
    """Our classes that the return type of a function, or the fields and methods of a class, name."""
    if inspect.isclass(thing):
        for base in thing.__mro__:
            for name, annotation in inspect.get_annotations(base).items():
                if not name.startswith("_"):
                    yield from classes_in(annotation, base)
        for _, member in members(thing):
            if function := as_function(member):
                yield from classes_given_by(function)
    elif inspect.isfunction(thing):
        yield from classes_in(thing.__annotations__.get("return", ""), thing)


def classes_in(annotation, owner):
    for word in re.findall(r"\b[A-Z]\w+", str(annotation)):
        named = getattr(sys.modules[owner.__module__], word, None)
        for cls in typing.get_args(named) or [named]:
            if inspect.isclass(cls) and cls.__module__.startswith("slpattern"):
                yield cls


def results():
    """The classes that public calls give, and that cannot be imported."""
    named = [thing for _, thing in exported()]
    found, waiting = [], list(named)
    while waiting:
        for cls in classes_given_by(waiting.pop()):
            if cls not in named + found:
                found.append(cls)
                waiting.append(cls)
    return found


def member_lines(name, cls):
    for member_name, member in members(cls):
        called = as_function(member) and not isinstance(member, property | cached_property)
        yield f"{name}.{member_name}{signature(as_function(member)) if called else ''}"


def heading(name, cls):
    """Results that had no public name at first keep the heading that their members were released under."""
    part = cls.__module__.split(".")[1]
    topic = "geometry" if part in ("calibration", "scanning", "registration") else part
    former = f"{topic} result {FORMER_NAMES.get(cls.__name__, cls.__name__)}"
    return former if f"\n{former}." in STORED.read_text(encoding="utf-8") else name


def api_lines():
    for name, thing in exported():
        yield name + (signature(thing) if inspect.isfunction(thing) or thing in CONSTRUCTED else "")
        if inspect.isclass(thing):
            yield from member_lines(heading(name, thing), thing)


def choices(option):
    return list(type(option.default)) if isinstance(option.default, Enum) else ["VALUE"]


def command_lines(name="slpattern", command=None):
    command = command or typer.main.get_command(app)
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    words = [p.name.upper() + "..." * (p.nargs < 0) for p in arguments]
    yield " ".join([name, *(w if p.required else f"[{w}]" for w, p in zip(words, arguments, strict=True))])
    for option in sorted(set(command.params) - set(arguments), key=lambda option: option.name):
        flags = " ".join([*sorted(option.opts), *option.secondary_opts])
        value = "" if option.is_flag else " " + "|".join(choices(option))
        default = "" if option.is_flag or option.default is None else f" = {option.default}"
        yield f"{name} {flags}{value}{' (required)' if option.required else default}"
    for word, inner in sorted(getattr(command, "commands", {}).items()):
        yield from command_lines(f"{name} {word}", inner)


def stored():
    return STORED.read_text(encoding="utf-8").splitlines()


def as_released(line, released):
    """A call that has gained keyword options keeps its line, and gets one more for each:
    `name(..., option)`.
    """
    name, bracket, _ = line.partition("(")
    old = next(
        (each for each in released if bracket and each.startswith(f"{name}(") and "(..." not in each), line
    )
    added = re.fullmatch(re.escape(old[:-1]) + (", " if "*" in old else r"(?:, )?\*, ") + r"(\w+=.*)\)", line)
    return (
        [old, *(f"{name}(..., {option})" for option in re.split(r", (?=\w+=)", added[1]))]
        if added
        else [line]
    )


def surface():
    released = stored()
    commands = list(command_lines())
    widened = [old for old, new in WIDENED.items() if new in commands]
    return [*(each for line in api_lines() for each in as_released(line, released)), *commands, *widened]


def test_the_surface_is_the_stored_one():
    assert sorted(surface()) == sorted(stored())


@pytest.mark.parametrize(
    ("now", "lines"),
    [
        ("f(a, *, b=1)", ["f(a)", "f(..., b=1)"]),
        ("g(*, b=1, c=(0, 0), d=None)", ["g(*, b=1)", "g(..., c=(0, 0))", "g(..., d=None)"]),
        ("f(a, b=1)", ["f(a, b=1)"]),
        ("g(*, b=2, c=3)", ["g(*, b=2, c=3)"]),
    ],
)
def test_only_a_new_keyword_option_leaves_a_released_line_standing(now, lines):
    assert as_released(now, ["f(a)", "g(*, b=1)"]) == lines


def test_options_are_keyword_only():
    things = [thing for _, thing in exported()]
    functions = [t for t in things if inspect.isfunction(t) or t in CONSTRUCTED] + [
        as_function(member) for t in things if inspect.isclass(t) for _, member in members(t)
    ]
    positional = [
        f"{function.__qualname__}: {p.name}"
        for function in functions
        if function and function.__name__ not in PROTOCOLS
        for p in inspect.signature(function).parameters.values()
        if p.default is not p.empty
        and p.kind != p.KEYWORD_ONLY
        and OPERANDS.get(function.__qualname__) != p.name
    ]
    assert positional == []


def test_the_type_of_every_result_can_be_imported():
    assert results() == []


def test_results_are_frozen():
    classes = [thing for _, thing in exported() if inspect.isclass(thing)]
    assert [c for c in classes if dataclasses.is_dataclass(c) and not c.__dataclass_params__.frozen] == []


def test_type_checkers_are_shown_each_lazy_name_at_its_home():
    shown = {
        alias.name: node.module
        for block in ast.parse(inspect.getsource(sl)).body
        if isinstance(block, ast.If)
        for node in block.body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.asname == alias.name  # which is how they tell a name that is passed on
    }
    assert shown == {name: getattr(getattr(sl, name), "__module__", "slpattern") for name in sl.__all__}


def test_bad_input_can_be_caught_as_a_value_error():
    with pytest.raises(ValueError, match="cols"):
        sl.design(cols=0, rows=9)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'desing'"):
        _ = sl.desing


if __name__ == "__main__":
    if lost := set(stored()) - set(surface()):
        sys.exit("These were promised, and are gone:\n" + "\n".join(sorted(lost)))
    STORED.write_text("\n".join(dict.fromkeys(stored() + surface())) + "\n", encoding="utf-8", newline="\n")
