"""The compiled code in its checked mode, which needs a process of its own."""

import re
import subprocess
import sys
from pathlib import Path

FUZZ = Path(__file__).parents[2] / "tools" / "fuzz.py"


def test_no_index_leaves_its_array_on_awkward_images():
    done = subprocess.run([sys.executable, FUZZ, "--images", "500"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert int(re.search(r"(\d+) corners", done.stdout)[1]) > 50_000  # so the images reach every stage
    assert int(re.search(r"(\d+) pixels", done.stdout)[1]) > 200_000
