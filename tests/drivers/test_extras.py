import subprocess
import sys

import pytest

from rtscan.errors import RtscanError
from rtscan_drivers.extras import require


@pytest.mark.parametrize(("module", "extra"), [("pylsl", "lsl"), ("nidaqmx", "ni"), ("sounddevice", "sound")])
def test_a_missing_library_gets_one_line(monkeypatch, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(RtscanError, match=rf'^[^\n]*pip install "rtscan\[{extra}\]"\.$'):
        require(module)


def test_liblsl_does_not_load_outside_the_namespace():
    with pytest.raises(RtscanError, match=r"PYLSL_LIB|pip install"):
        require("pylsl")


def test_driving_a_motor_imports_nothing_heavy():
    script = (
        "import sys, rtscan_drivers.steppers.factory, rtscan_drivers.amplifiers.settings;"
        "print({'numba', 'scipy', 'pylsl', 'nidaqmx', 'sounddevice'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
