import csv
import shutil
import subprocess
import sys
import time
from dataclasses import replace

import psutil
import pytest

from rtscan.files import write_scan
from rtscan.files.truth import write_truth
from rtscan.model import UNCALIBRATED
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    """A lab's folder: two groups, a scan with its truth, one without a scale, and a broken file."""
    folder = tmp_path_factory.mktemp("study") / "año 1"
    names = "controls/a", "controls/b", "patients/c", "patients/d", "patients/raw"
    for seed, name in enumerate(names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        scan, truth = simulate_scan(MuscleSettings(seed=seed + 4), fs=10_000, positions=24, step_um=100)
        if name == "patients/raw":
            scan = replace(scan, emg=scan.emg * 1024, amplitude_unit=UNCALIBRATED)
        write_scan(folder / f"{name}.scan.npz", scan)
        if name == "controls/a":
            write_truth(folder / f"{name}.truth.npz", truth)
    (folder / "controls" / "broken.edf").write_bytes(b"0       not really" * 40)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


@pytest.fixture(scope="session")
def program():
    return [sys.executable, "-m", "rtscan_app", "study"]


@pytest.fixture(scope="session")
def local(original, program):
    """The folder's table from an undisturbed run on two processes, and how that run ended."""
    table = original.with_name("local.csv")
    run = subprocess.run([*program, original, "--jobs", "2", "-o", table], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return table, run


@pytest.fixture(scope="session")
def rows():
    return lambda table: list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))


@pytest.fixture
def start():
    """Starts processes, and ends what is left of them."""
    started = []

    def start(*command, **options):
        started.append(psutil.Popen([str(part) for part in command], text=True, **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            if process.poll() is None:
                process.kill()  # a study's workers follow it


@pytest.fixture(scope="session")
def until():
    def until(condition):
        deadline = time.monotonic() + 180
        while not (found := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.005)
        return found

    return until
