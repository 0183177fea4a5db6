"""Run slpattern from this folder on a machine that has only Python: it sets up `.venv` first.

python run.py demo      any command of `slpattern`, with its arguments
python run.py test      the tests; arguments go to pytest
python run.py lint      ruff and mypy
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LEAST_PYTHON = (3, 11)
EXTRAS = {"test": "[test]", "lint": "[lint]", "gui": "[gui]"}
# A dependency's newest release may have no wheel here, and most of its modules are never imported.
PIP_OPTIONS = ("--quiet", "--prefer-binary", "--no-compile")
LINTERS = (("ruff", "check"), ("ruff", "format", "--check"), ("mypy",))
INTERRUPTED = 130  # what a shell reports after Ctrl-C


def main(arguments: "list[str]") -> int:
    if not arguments:
        sys.exit(__doc__)
    if sys.version_info < LEAST_PYTHON:
        sys.exit("error: slpattern needs Python {}.{} or later".format(*LEAST_PYTHON))
    command, *rest = arguments
    create_environment()
    install(EXTRAS.get(command, ""))
    if command == "test":
        return run("pytest", "--numprocesses=auto", *rest, folder=ROOT)
    if command == "lint":
        statuses = [run(*linter, folder=ROOT) for linter in LINTERS]
        return int(any(statuses))
    return run("slpattern", *arguments)


def create_environment() -> None:
    """Also mends one that was left half made, or whose Python is gone."""
    if PYTHON.exists() and any(PYTHON.parent.glob("pip*")):
        return
    say(f"Making {VENV}")
    if subprocess.call([sys.executable, "-m", "venv", "--clear", str(VENV)]):
        sys.exit("error: Python cannot make a virtual environment; see above")


def install(extra: str) -> None:
    """Install the project, unless that was done from this place with this pyproject.toml."""
    wanted = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    receipt = VENV / f"installed{extra}.txt"
    if receipt.exists() and receipt.read_text() == wanted:
        return
    say(f"Installing slpattern{extra} and what it needs, once. This can take a few minutes.")
    if run("pip", "install", *PIP_OPTIONS, "--editable", f".{extra}", folder=ROOT):
        sys.exit("error: the installation failed; see above")
    receipt.write_text(wanted)


def run(module: str, *arguments: str, folder: "Path | None" = None) -> int:
    with subprocess.Popen([str(PYTHON), "-m", module, *arguments], cwd=folder) as process:
        try:
            return process.wait()
        except KeyboardInterrupt:  # the child got it too: let it remove its unfinished files
            process.wait()
            sys.exit(INTERRUPTED)


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
