import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import rtscan
from rtscan.model import Result, Trace, Unit
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings


@pytest.fixture(scope="module")
def scan():
    return simulate_scan(MuscleSettings(seed=1), positions=40, step_um=100)[0]


def test_importing_loads_nothing_heavy():
    script = "import rtscan, sys; print({'numpy', 'matplotlib', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
    assert all(getattr(rtscan, name) for name in rtscan.__all__)


def test_an_array_gives_what_its_scan_gives(scan):
    expected = rtscan.analyze(scan, method="phc")
    windows = {"window_start_s": scan.starts / scan.fs, "window_stop_s": scan.stops / scan.fs}
    result = rtscan.analyze(
        scan.emg * np.float64(1000), scan.fs, unit="µV", depth_mm=scan.depth_mm, method="phc", **windows
    )
    assert expected.units
    np.testing.assert_array_equal(result.mups(), expected.mups())
    np.testing.assert_array_equal(result.firings(), expected.firings())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rtscan.analyze(np.zeros(9000)), "give fs"),
        (lambda: rtscan.analyze(np.zeros(9000), 100), "too low"),
        (lambda: rtscan.analyze([[1.0], [1.0, 2.0]], 8000), "differ in length"),
        (lambda: rtscan.analyze(np.zeros(9000), 8000, metod="phc"), "nearest is 'method'"),
        (lambda: rtscan.open_session("a.npz"), "no session"),
    ],
)
def test_a_mistake_gets_a_sentence(call, message):
    with pytest.raises(rtscan.RtscanError, match=message):
        call()


@pytest.mark.parametrize("negative_up", [True, False])
@pytest.mark.parametrize(("depths", "label"), [([5, 4.9, 4.8], "Depth (mm)"), ([0, 0, 0], "Window")])
def test_a_unit_is_drawn_on_real_axes(depths, label, negative_up):
    waveform = np.zeros(200, np.float32)
    waveform[100] = -3
    traces = tuple(Trace(4, position, waveform, np.array([0.1]), True) for position in (0, 2))
    result = Result(20_000, np.array(depths, float), np.zeros(3), (Unit(4, traces),), 200, "a.u.")
    ax = Figure().subplots()
    rtscan.plot_unit(result, 4, negative_up=negative_up, ax=ax)
    trace = ax.collections[0].get_segments()[0]
    baseline, peak = ax.transData.transform(trace[[0, 100]])[:, 1]
    assert (peak > baseline) == negative_up
    assert (trace[0].tolist(), ax.get_ylabel()) == ([-5, depths[0]], label)
    assert ax.texts[0].get_text().startswith("2 a.u.")
    assert rtscan.plot_unit(result, 4, view="map").axes[-1].get_ylabel() == "Amplitude (a.u.)"
    with pytest.raises(rtscan.RtscanError, match="choose from 4"):
        rtscan.plot_unit(result, 0)


def test_a_figure_shows_itself_in_a_notebook():
    trace = Trace(4, 0, np.sin(np.arange(200, dtype=np.float32)), np.array([0.1]), True)
    result = Result(20_000, np.zeros(1), np.zeros(1), (Unit(4, (trace,)),), 200)
    assert rtscan.plot_unit(result, 4)._repr_png_().startswith(b"\x89PNG")


def test_results_and_their_parts_show_as_one_short_line(scan):
    traces = tuple(Trace(3, k, np.ones(400), np.arange(5.0) + 5 * k) for k in range(200))
    result = Result(20_000.0, np.linspace(9.95, 0, 200), np.zeros(200, int), (Unit(3, traces, 0.9),), 400)
    assert repr(result) == "<Result: 1 unit at 200 positions from 9.95 to 0 mm>"
    assert repr(result.units) == "(<Unit 3: 200 traces, 1000 firings, confidence 0.90>,)"
    assert repr(traces[1]) == "<Trace of unit 3 at position 1: 5 firings>"
    assert len(repr(scan)) < 80
