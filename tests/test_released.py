"""The programs, plugins and files of every release work unchanged."""

import subprocess
import sys
from pathlib import Path

import pytest

RELEASED = Path(__file__).parent / "released"


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
@pytest.mark.parametrize(
    ("arguments", "last_line"),
    [(["programs.py"], "released interface holds"), (["files.py", "stored"], "stored files hold")],
    ids=["programs", "files"],
)
def test_a_release_still_works(release, arguments, last_line):
    done = subprocess.run([sys.executable, *arguments], cwd=RELEASED / release, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1] == last_line
