"""Whatever a window holds, the tracker goes on and its output is well formed."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtscan.analysis import Analysis
from rtscan.model import Window
from rtscan.settings import AnalysisSettings


def potentials(count, fs, random):
    time, signal = np.arange(count) / fs, np.zeros(count)
    for period, width in ((0.093, 2e-4), (0.071, 4e-4), (0.124, 9e-4)):
        for firing in np.cumsum(random.normal(period, 0.01, count // int(0.05 * fs) + 1)) - period:
            phase = (time - firing) / width
            signal += phase * np.exp(-np.minimum(phase**2, 50))
    return signal


def spoiled(signal, kind, random):
    some = random.random(len(signal))
    return [
        signal,
        signal + random.normal(0, 3, len(signal)),
        np.where(some < 0.1, np.nan, signal),
        np.where(some < 0.001, np.inf, signal),
        np.where(some < 0.001, 1e30, signal),
        np.clip(signal, -0.1, 0.1),
        signal * 1e-25,
        signal * 1e25,
        signal + 1e6,
        np.round(signal * 3),
        np.arange(len(signal)) % 2.0,
        np.arange(len(signal), dtype=float),
    ][kind]


@given(
    st.integers(0, 2**32 - 1),
    st.sampled_from([4000.0, 10_240.0, 23_437.5, 48_000.0]),
    st.sampled_from([0.0, 0.01, 0.2, -0.2, 50.0]),
    st.sampled_from([10.0, 20.0, 100.0]),
    st.sampled_from([0.0, 0.01]),
)
def test_no_window_stops_the_scan(seed, fs, step_mm, trace_ms, noise):
    random = np.random.default_rng(seed)
    analysis, start = Analysis(fs, AnalysisSettings(trace_ms=trace_ms, min_core_mm=0.2)), 0
    for position in range(14):
        usual = random.random() < 0.7
        count = round(fs * (0.75 if usual else random.choice([0, 0.0005, 0.051, 0.2, 0.75, 0.75, 2])))
        signal = potentials(count, fs, random) * (1 + 0.1 * position) + random.normal(0, noise, count)
        samples = signal if usual else spoiled(signal, random.integers(12), random)
        for trace in analysis.push(Window(position, -step_mm * position, start, samples)).findings.traces:
            assert np.isfinite(trace.waveform).all()
        start += count
    result = analysis.finish()
    assert len({unit.id for unit in result.units}) == len(result.units)
    for unit in result.units:
        assert (np.diff(unit.positions) > 0).all()
        assert unit.waveforms.shape[1] == result.trace_samples
        assert np.isfinite(unit.waveforms).all()
        assert np.isfinite(unit.firings).all()
        assert 0 <= unit.confidence <= 1
