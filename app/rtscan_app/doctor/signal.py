"""Noise, hum and clipping on the needle's channel."""

from collections.abc import Iterator

import numpy as np

from rtscan.arrays import Floats
from rtscan.model import Flag
from rtscan.signal.quality import Inspector, mended
from rtscan_app.doctor.finding import Finding
from rtscan_drivers.amplifiers.blocks import StreamInfo

_MOST_NOISE_UV = 25.0
_MOST_HUM_UV = 10.0
_SHORTEST_S = 0.5
_HARMONICS = 7


def check_signal(samples: Floats, info: StreamInfo) -> Iterator[Finding]:
    if len(samples) < _SHORTEST_S * info.fs:
        yield Finding(
            "signal", "fail", "too little in one piece to judge", "Mend the amplifier's faults first."
        )
        return
    flags = Inspector(info.fs).flags(samples)
    if Flag.NOT_FINITE in flags:
        yield Finding(
            "signal", "fail", "holds values that are not numbers", "Check the amplifier's software."
        )
    if Flag.FLAT in flags:
        yield Finding(
            "signal", "fail", "flat", "Check the needle's lead, and that `needle` names its channel."
        )
        return
    if not np.isfinite(samples).any():
        return
    millivolts = mended(samples).astype(np.float64)
    peak_mv = float(np.abs(millivolts).max())
    hertz, hum_uv, rest = _remove_hum(millivolts - millivolts.mean(), info.fs)
    noise_uv = _noise_uv(rest, info.fs)
    if not 0.05 < noise_uv < 1000:
        yield Finding(
            "calibration",
            "warn",
            f"A baseline of {noise_uv:.3g} µV is not that of a needle.",
            "Check gain, mv_per_unit or full_scale_mv against a known signal.",
        )
    yield Finding.judge(
        "noise",
        f"{noise_uv:.3g} µV RMS between potentials",
        "Have the muscle relax, and check the ground electrode, the needle and its lead.",
        warn=noise_uv > _MOST_NOISE_UV,
    )
    yield Finding.judge(
        "hum",
        f"{hum_uv:.3g} µV RMS at {hertz:.0f} Hz and its harmonics" if hum_uv else "none stands out",
        "Check the ground electrode, and keep leads away from mains cables and the motor's supply.",
        warn=hum_uv > _MOST_HUM_UV,
    )
    share = peak_mv / info.full_scale_mv if info.full_scale_mv else 0.0
    clipped = Flag.CLIPPED in flags or share > 0.995
    yield Finding.judge(
        "clipping",
        f"{'clipped' if clipped else 'none, with peaks'} at {peak_mv:.3g} mV"
        + (f", {share:.0%} of the range" if share else ""),
        "Lower the gain or widen the range: potentials grow to several mV near a fibre.",
        warn=share > 0.8,
        fail=clipped,
    )


def _remove_hum(signal: Floats, fs: float) -> tuple[float, float, Floats]:
    """The mains frequency, the RMS of the harmonics that stand out in µV, and the signal without them."""
    taper = np.hanning(len(signal))
    size = 1 << (8 * len(signal)).bit_length()
    spectrum = np.fft.rfft(signal * taper, size) * 2 / taper.sum()
    amplitude, per_hertz = np.abs(spectrum), size / fs
    orders = np.arange(1, _HARMONICS + 1)
    candidates = np.add.outer([50, 60], np.linspace(-0.5, 0.5, 201)).ravel()
    bins = np.round(np.outer(candidates, orders) * per_hertz).astype(int)
    best = int(np.argmax((amplitude[bins] ** 2).sum(1)))
    reach, phase = round(20 * per_hertz), 2j * np.pi * np.arange(len(signal)) / size
    lobe, power = round(2.5 * size / len(signal)), 0.0
    for line in bins[best]:
        # Regular firing makes lines too, but a whole comb of them.
        beside = np.r_[amplitude[line - reach : line - lobe], amplitude[line + lobe : line + reach]]
        if amplitude[line] > 1.5 * beside.max():
            power += amplitude[line] ** 2 / 2
            signal = signal - (spectrum[line] * np.exp(phase * line)).real
    return float(candidates[best]), 1000 * float(np.sqrt(power)), signal


def _noise_uv(signal: Floats, fs: float) -> float:
    """From the quieter 10 ms stretches, which neither potentials nor a wandering baseline reach."""
    length = round(0.01 * fs)
    stretches = signal[: len(signal) // length * length].reshape(-1, length)
    return 1000 * float(np.quantile(stretches.std(1, ddof=1), 0.1))
