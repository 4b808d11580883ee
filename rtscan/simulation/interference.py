"""What the needle records besides the muscle: noise, baseline wander, mains hum and the motor."""

import numpy as np

from rtscan.arrays import Floats, kernel
from rtscan.simulation.presets import Condition

NOISE_BAND_HZ = 10_000.0
WANDER_POLES_HZ = (5.0, 60.0)
HUM_HARMONICS = ((1, 1.0), (2, 0.1), (3, 0.3), (5, 0.12), (7, 0.05))
"""Order, and typical amplitude relative to the fundamental."""
MOTOR_HZ = (800.0, 1800.0)
TUG_SHARE = 0.2
"""A move also tugs the baseline, by this share of the motor's whine."""
TUG_DECAY_S = 0.012


class Interference:
    def __init__(self, condition: Condition, fs: float, rng: np.random.Generator, contact: int = 0):
        """The contacts of one needle share their hum and their motor, and each has noise of its own."""
        self._fs, self._motor_range = fs, condition.motor_mv
        self._noise_mv = rng.uniform(*condition.noise_uv) / 1e3 * np.sqrt(min(fs / 2 / NOISE_BAND_HZ, 1))
        self._poles = slow, fast = np.exp(-2 * np.pi * np.array(WANDER_POLES_HZ) / fs)
        gain = np.sqrt((1 + slow * fast) / ((1 - slow**2) * (1 - fast**2) * (1 - slow * fast)))
        self._wander_mv = rng.uniform(*condition.wander_uv) / 1e3 / gain
        self._mains_hz = rng.choice((50.0, 60.0)) + rng.uniform(-0.05, 0.05)
        hum_mv = rng.uniform(*condition.hum_uv) / 1e3
        self._hum = [
            (order, hum_mv * share * rng.lognormal(0, 0.1 if order == 1 else 0.4), 2 * np.pi * rng.random())
            for order, share in HUM_HARMONICS
            if hum_mv
        ]
        self._motor_hz = rng.uniform(*MOTOR_HZ)
        self._noise_rng, self._motor_rng = rng.spawn(2)
        if contact:
            self._noise_rng = self._noise_rng.spawn(contact)[-1]
        self._state = np.zeros(3)
        self._motor_mv = 0.0

    def read(self, start: int, count: int, moving: bool) -> Floats:
        if not moving:
            self._motor_mv = 0.0
        elif not self._motor_mv and self._motor_range[1]:
            low, high = self._motor_range
            self._motor_mv = low * (high / low) ** self._motor_rng.random() * self._motor_rng.choice((-1, 1))
        signal = _baseline(
            self._noise_rng.standard_normal((count, 2)),
            self._noise_mv,
            self._wander_mv,
            self._poles,
            TUG_SHARE * self._motor_mv,
            1 / (TUG_DECAY_S * self._fs),
            self._state,
        )
        if self._hum or self._motor_mv:
            angle = np.arange(start, start + count) * (2 * np.pi / self._fs)
            for order, amplitude, phase in self._hum:
                signal += amplitude * np.sin(order * self._mains_hz * angle + phase)
            if self._motor_mv:
                signal += self._motor_mv * np.sin(self._motor_hz * angle)
        return signal


@kernel
def _baseline(
    draws: Floats, noise: float, wander: float, poles: Floats, tug: float, tug_rate: float, state: Floats
) -> Floats:
    out = np.empty(len(draws))
    for index in range(len(out)):
        state[0] = poles[0] * state[0] + wander * draws[index, 0]
        state[1] = poles[1] * state[1] + state[0]
        state[2] += tug_rate * (tug - state[2])
        out[index] = noise * draws[index, 1] + state[1] + state[2]
    return out
