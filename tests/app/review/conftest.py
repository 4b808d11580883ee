import contextlib
import subprocess
import sys

import pytest
from browsers import chromium, visit  # noqa: F401
from reviewing import make_session


@pytest.fixture
def session(tmp_path):
    return make_session(tmp_path / "scan.rtscan")


@pytest.fixture
def review():
    """Starts `rtscan review` as a user would, and gives the process and its link."""
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "rtscan_app", "review", "--no-browser", *map(str, arguments)]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
            stack.callback(process.kill)
            return process, process.stdout.readline().split()[-1]

        yield start
