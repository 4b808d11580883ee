import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from rtscan.signal.filters import band_pass


@pytest.mark.parametrize("zero_phase", [True, False])
@pytest.mark.parametrize(
    ("fs", "low", "high"), [(20_000, 3, 5000), (4000, 1000, 5000), (23_437.5, 133, 5000), (100_000, 3, 5000)]
)
def test_it_is_scipys_butterworth_on_a_mirrored_signal(fs, low, high, zero_phase):
    x = np.random.default_rng(0).normal(5, 1, (2, 3000)).astype(np.float32)
    sections = [butter(4, low, "highpass", fs=fs, output="sos")]
    if high < fs / 2:
        sections.append(butter(4, high, fs=fs, output="sos"))
    pad = min(2999, round(fs / low))
    expected = sosfilt(np.vstack(sections), np.pad(x - x.mean(1)[:, None], ((0, 0), (pad, pad)), "reflect"))
    if zero_phase:
        expected = sosfilt(np.vstack(sections), expected[:, ::-1])[:, ::-1]
    filtered = band_pass(x, fs, low, high, zero_phase=zero_phase)
    np.testing.assert_allclose(filtered, expected[:, pad:-pad], atol=1e-5)


@pytest.mark.parametrize("length", [0, 1, 2, 500])
def test_an_offset_gives_nothing(length):
    np.testing.assert_array_equal(band_pass(np.full(length, 7.0), 20_000, 3, 5000), np.zeros(length))
