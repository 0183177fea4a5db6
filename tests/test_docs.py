"""The examples of the README and of each page run, in order, in a copy of the folder that the demo leaves."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import slpattern as sl

ROOT = Path(__file__).parents[1]
README, DOCS = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
# Lines of the README that install the project, open a window, or make the folder that we start from.
SET_UP = re.compile(r"(python3?|pip|git|cd|bash|slpattern (gui|demo))\b")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    """(language, code), with the code on the lines that it has in the page, for tracebacks."""
    text = text_of(page)
    return [
        (block[1], "\n" * text.count("\n", 0, block.start(2)) + block[2])
        for block in BLOCK.finditer(text)
        if block[1] in ("python", "sh")
    ]


def commands(page, code):
    for line in code.replace("\\\n", " ").splitlines():
        if (words := shlex.split(line, comments=True)) and not (page == README and SET_UP.match(line)):
            assert words[0] == "slpattern", f"put what cannot be run here into a text block: {line}"
            yield words[1:]


@pytest.mark.parametrize("page", [page for page in (README, *DOCS) if examples(page)], ids=name_of)
def test_the_examples_run(page, demo, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo.folder, tmp_path / "demo"))
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page, "exec"), names)
        else:
            for words in commands(page, code):
                status, out, err = cli(*words)
                assert status == 0, f"slpattern {shlex.join(words)}\n{out}{err}"


def links(page):
    """(file, anchor) of each link and picture that stays in the project."""
    for target in re.findall(r"\]\(([^)\s]+)\)", BLOCK.sub("", text_of(page))):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [README, *DOCS, *sorted(ROOT.glob("[!.]*/README.md"))], ids=name_of)
def test_links_lead_somewhere(page):
    broken = [(to, at) for to, at in links(page) if not to.exists() or (at and at not in anchors(to))]
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert {page.resolve() for page in DOCS} - {path for path, _ in links(README)} == set()


def test_the_reference_names_everything_that_is_public():
    api, command_line = (text_of(ROOT / "docs" / name) for name in ("api.md", "cli.md"))
    modules = (sl, sl.codes, sl.simulate, sl.watermark)
    assert [n for module in modules for n in module.__all__ if not re.search(rf"[`.]{n}\b", api)] == []
    for line in text_of(ROOT / "tests" / "public_surface.txt").splitlines():
        if option := re.match(r"slpattern (\w+)[\w ]* (--[\w-]+)", line):
            section = command_line.partition(f"\n## {option[1]}\n")[2].partition("\n## ")[0]
            assert re.search(rf"{option[2]}(?![\w-])", section), line


def test_the_command_line_page_names_no_option_that_is_gone():
    surface = text_of(ROOT / "tests" / "public_surface.txt")
    for section in text_of(ROOT / "docs" / "cli.md").split("\n## ")[1:]:
        command = section.partition("\n")[0]
        known = re.findall(r"--[\w-]+", " ".join(re.findall(rf"(?m)^slpattern {command}\b.*", surface)))
        assert set(re.findall(r"--[\w-]+", section)) <= set(known), command


def test_the_table_of_findings_has_every_code_and_no_other():
    source = "".join(text_of(path) for path in (ROOT / "slpattern").rglob("*.py"))
    table = text_of(ROOT / "docs" / "findings.md").partition("|---|")[2]
    listed = set(re.findall(r"`(\w+)`", table))
    assert set(re.findall(r'\bFinding\(\s*"(\w+)"', source)) - listed == set()
    # A check builds the codes that end in "_changed" from their causes.
    assert {code for code in listed if f'"{code.removesuffix("_changed")}' not in source} == set()
