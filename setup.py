"""The list of packages. pyproject.toml can search for them or name them, but not both."""

from setuptools import find_packages, setup

MANUAL = "slpattern_gui.manual"  # docs/, which the desktop program's Help shows

setup(
    packages=[*find_packages(include=["slpattern*"]), *find_packages("gui"), MANUAL, f"{MANUAL}.images"],
    package_dir={"slpattern": "slpattern", "slpattern_gui": "gui/slpattern_gui", MANUAL: "docs"},
    package_data={"": ["py.typed", "*.json"], MANUAL: ["*.md"], f"{MANUAL}.images": ["*"]},
)
