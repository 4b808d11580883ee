import numpy as np
import pytest

from rtscan.simulation import fibres
from rtscan.simulation.anatomy import Fibres

RATE = 100_000.0


def one_fibre(across, depth, velocity=4.0):
    values = (across, depth, -30.0, 25.0, -85.0, velocity, 0.3, np.pi * 0.025**2)
    return Fibres(*(np.array([value], np.float32) for value in values))


def plain_potential(fibre, needle_depth, times_ms):
    """The line-source integral of the membrane current, over many points of core and cannula."""
    across, depth, plate, near, far, velocity, delay, section = (float(column[0]) for column in fibre)
    along = np.linspace(far, near, 5501)
    shares = (np.arange(400) + 0.5) / 400

    def sensitivity(depths, clearance):
        radial = across**2 + clearance**2 + (depths[:, None] - depth) ** 2
        return (1 / np.sqrt(fibres.ANISOTROPY * radial + along**2)).mean(0)

    weight = sensitivity(needle_depth + (shares - 0.5) * fibres.CORE_LENGTH_MM, fibres.CORE_CLEARANCE_MM)
    weight -= sensitivity(shares * (needle_depth - fibres.CANNULA_GAP_MM), fibres.CANNULA_RADIUS_MM)
    age = (times_ms[:, None] - delay - abs(along - plate) / velocity).clip(0) / fibres.SOURCE_TIME_CONSTANT_MS
    axial_current = np.diff(96 * age**3 * np.exp(-age), axis=1) / (along[1] - along[0])
    membrane_current = np.diff(axial_current, axis=1, prepend=0, append=0)
    return membrane_current @ weight * section * fibres.CONDUCTIVITY_RATIO / (4 * np.pi)


def potential(fibre, needle_depth):
    response = fibres.responses(fibre, needle_depth, RATE)[0]
    return np.convolve(response, fibres.source_filter(RATE, 1))[: len(response)]


@pytest.mark.parametrize(("across", "depth"), [(0.05, 8.0), (0.3, 4.0), (3.0, 10.0)])
def test_potential_is_the_line_source_integral(across, depth):
    fibre = one_fibre(across, depth)
    fast = potential(fibre, 8.0)[:1800:10]
    # The source's forward difference leads by half a sample.
    plain = plain_potential(fibre, 8.0, np.arange(0.5, 1800, 10) / RATE * 1e3)
    assert ((fast - plain) ** 2).sum() < 1e-3 * (plain**2).sum()


def test_core_sees_a_negative_spike_and_cannula_a_small_inverted_one():
    core, cannula, passed = (potential(one_fibre(0.1, 6.0), depth) for depth in (6.0, 10.0, 3.0))
    assert abs(core).argmax() / RATE * 1e3 == pytest.approx(0.3 + 30 / 4 + 0.3, abs=0.15)
    assert -core.min() > core.max()
    assert cannula.max() > -cannula.min()
    assert np.ptp(core) > 5 * np.ptp(cannula) > 25 * np.ptp(passed)


def test_firings_are_delayed_by_fractions_of_a_sample_fibre_by_fibre():
    def pulse(centre):
        return 0.01 * np.exp(-(((np.arange(200) - centre) / 3) ** 2))

    rows = np.array([pulse(30)[:100], pulse(60)[:100]], np.float32)
    out = np.zeros(200, np.int32)
    jitter = np.array([[9.0, -0.45]])
    fibres.add_firings(rows, np.array([1]), np.array([1020.3]), jitter, 1000, fibres.shift_filters(), out)
    assert out / fibres.COUNTS_PER_UNIT == pytest.approx(pulse(49.85) + pulse(80.3), abs=5e-5)


def test_lumping_keeps_the_sum_and_singles_out_sharp_fibres():
    rows = np.array([np.linspace(0, 1, 50), np.arange(50) % 2, np.ones(50)], np.float32)
    lumped, sharp = fibres.lump_smooth(rows, 1.0)
    assert sharp.tolist() == [1]
    assert np.allclose(lumped, [rows[1], rows[0] + rows[2]])


@pytest.mark.parametrize("decimation", [1, 3])
def test_convolve_is_numpys(decimation):
    signal, taps = np.random.default_rng(0).normal(size=(2, 100))
    expected = np.convolve(signal, taps[:17], "valid")[::decimation]
    assert fibres.convolve(signal, taps[:17], decimation) == pytest.approx(expected)
