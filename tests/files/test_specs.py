import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slpattern as sl
from slpattern.files.specs import format_spec, parse_spec

TEXT = st.text("0123 ,.xaé\0", max_size=5) | st.sampled_from(
    ["design", "family", "symbols", "paper", "projector"]
)
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=2),
    max_leaves=4,
)


def load(tmp_path, content):
    path = tmp_path / "board.json"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return sl.load_spec(path)


def test_a_spec_comes_back_from_its_file(any_spec, tmp_path):
    (path,) = sl.export(any_spec, tmp_path / "доска 1.json")
    loaded = sl.load_spec(path)
    assert loaded == any_spec
    assert loaded.pattern.construction == any_spec.pattern.construction


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_spec_saved_elsewhere_reads_the_same(board, tmp_path, encoding, line_end):
    assert load(tmp_path, format_spec(board).replace("\n", line_end).encode(encoding)) == board


def test_a_spec_that_a_tool_rewrote_reads_the_same(board, tmp_path):
    text = json.dumps(json.loads(format_spec(board)), sort_keys=True)
    assert (
        load(tmp_path, text.replace(".0,", ",").replace("0.3333333333333333", "0.333333333333333")) == board
    )


def test_a_file_may_hold_just_the_label(board, tmp_path):
    assert load(tmp_path, board.label + "\r\n") == board


@pytest.mark.parametrize(
    ("typed", "pitch"), [("[9.96, 9.98]", (9.96, 9.98)), ("9.96", (9.96, 9.96)), ('"9,96 x 10"', (9.96, 10))]
)
def test_the_measured_pitch_may_be_typed_in(board, tmp_path, typed, pitch):
    spec = load(tmp_path, format_spec(board).replace("null", typed))
    assert spec == board.measured(pitch) == parse_spec(format_spec(spec))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 4', "version 4.*upgrade"),
        ('"cell_mm": 10.0', '"cell_mm": 9.9', "changed.*measured_cell_mm"),
        ('"mark": 0.3333333333333333', '"mark": 0.3', "changed"),
        ('"member": 0', '"member": 1', 'changed.*"checksum"'),
        ('"cols": 18', '"cols": 17', "changed"),
        ('"degree": 3', '"degree": 4', 'changed.*"construction"'),
        ('"measured_cell_mm"', '"measured_mm"', "unknown field 'measured_mm'"),
        ("null", "9,96", "not valid JSON.*line 10"),
        ("null", "[10,5]", "decimals with a point"),
        ('"margin_mm": 6.0,', "", 'lacks the field "margin_mm"'),
        ('"margin_mm": 6.0,', '"cell_mm": 6.0,', "given twice"),
        ('"paper"', "“paper”", "curly quotes"),
        ("slpattern spec", "other", "saved beside a pattern"),
    ],
)
def test_a_changed_or_newer_spec_gets_a_clear_error(board, tmp_path, old, new, message):
    with pytest.raises(sl.InputError, match=rf"board\.json .*{message}"):
        load(tmp_path, format_spec(board).replace(old, new))


def test_a_changed_symbol_is_noticed(tmp_path):
    text = format_spec(sl.Spec.for_paper(pattern=sl.Pattern.from_symbols([[0, 1, 2], [3, 3, 1]])))
    with pytest.raises(sl.InputError, match="checksum"):
        load(tmp_path, text.replace('"331"', '"321"'))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"%PDF-1.6", "PDF file, not a spec"),
        (b'{"a": "\xe9"}', "UTF-8"),
        pytest.param(b"[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_what_is_no_spec_is_named(tmp_path, content, message):
    with pytest.raises(sl.InputError, match=rf"board\.json .*{message}"):
        load(tmp_path, content)


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def assert_refused_or_same(text, spec):
    try:
        loaded = parse_spec(text)
    except sl.InputError:
        return
    assert (loaded.pattern, loaded.label) == (spec.pattern, spec.label)


@settings(max_examples=60)
@given(st.data())
def test_any_value_in_any_field_is_refused_or_harmless(any_spec, data):
    content = json.loads(format_spec(any_spec))
    fields = list(places(content))
    node, key = fields[data.draw(st.integers(0, len(fields) - 1))]
    node[key] = data.draw(JSON_VALUES)
    assert_refused_or_same(json.dumps(content), any_spec)


@settings(max_examples=30)
@given(st.data())
def test_any_edit_of_the_text_is_refused_or_harmless(any_spec, data):
    text = format_spec(any_spec)
    at, lost = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 9))
    assert_refused_or_same(
        text[:at] + data.draw(st.text('0123-e.,"[]{}', max_size=2)) + text[at + lost :], any_spec
    )


def test_the_spec_in_the_manual_is_what_is_written(board):
    manual = (Path(__file__).parents[2] / "docs" / "formats.md").read_text("utf-8")
    assert format_spec(board) in manual
