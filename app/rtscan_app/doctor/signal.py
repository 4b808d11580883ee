"""Noise, hum and clipping on the needle's channel.

Noise is that of the quietest tenth of the 10 ms stretches. A baseline under 0.05 or over 1000 µV points to a
wrong calibration.
"""

from collections.abc import Iterator

import numpy as np

from rtscan.arrays import Floats
from rtscan.model import Flag
from rtscan.signal.baseline import noise
from rtscan.signal.hum import find_hum
from rtscan.signal.quality import Inspector, mended
from rtscan_app.doctor.finding import Finding
from rtscan_drivers.amplifiers.blocks import StreamInfo

_MOST_NOISE_UV = 25.0
_MOST_HUM_UV = 10.0
_SHORTEST_S = 0.5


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
    hertz, hum_mv, hum = find_hum(millivolts, info.fs)
    hum_uv, noise_uv = 1000 * hum_mv, 1000 * noise(millivolts - hum, info.fs)
    if not 0.05 < noise_uv < 1000:
        yield Finding(
            "calibration",
            "fail" if noise_uv > 100 * (info.full_scale_mv or np.inf) else "warn",  # a tenth of the range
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
