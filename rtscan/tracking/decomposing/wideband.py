"""Wide-band waveforms from known firings: each unit is averaged with the others and the baseline removed."""

from collections.abc import Sequence

import numpy as np

from rtscan.arrays import Floats, Ints, kernel
from rtscan.settings import AverageName
from rtscan.signal.alignment import cut, cut_into
from rtscan.signal.filters import moving_mean

_BASELINE_S = 0.015
_ENVELOPE_S = 0.0007
_EDGE = 8
_TURNS = 3


class Separation:
    """One window split into its units' potentials. Give the trains of the largest units first.

    Trains that are `borrowed` from another contact can hold a firing of which this signal shows nothing.
    It would leave least unexplained and so outweigh all the others, unless they start from their median.
    """

    def __init__(
        self, samples: Floats, fs: float, trains: Sequence[Floats], length: int, borrowed: bool = False
    ) -> None:
        margin = 2 * length
        self._fs, self._length = fs, length
        self._residual, self._known = np.zeros((2, len(samples) + 2 * margin), np.float32)
        inside = self._residual[margin:-margin]
        inside[:], self._known[margin:-margin] = samples, 1
        self._starts = self._cut_from(np.concatenate([[], *trains]))
        self._bounds = np.cumsum([0, *map(len, trains)])
        self._removed, self._waveforms = np.zeros((2, len(trains), length), np.float32)
        reach = max(1, round(_ENVELOPE_S * fs))
        for turn in range(_TURNS):
            # While the potentials are still in the signal, a short mean would take some of them along.
            inside -= moving_mean(inside, round(_BASELINE_S * fs * (2 if turn == 0 else 1)))
            if borrowed and turn == 0:
                _take_medians(self._residual, self._known, self._starts, self._bounds, self._removed)
            self._improve(reach)

    def _improve(self, reach: int) -> None:
        """A sample counts less where more than the usual is left unexplained."""
        power, known = moving_mean(np.square(self._residual), reach), self._known
        floor = 2 * np.exp(np.log(power[::16] + 1e-20) @ known[::16] / known[::16].sum())
        trust = known / (floor + np.abs(power))
        trains = self._starts, self._bounds
        _average(
            self._residual, known, trust, 1e-6 / float(floor), *trains, self._removed, self._waveforms, reach
        )

    def leftovers(self, times: Floats) -> Floats:
        """What all the units leave about each of these times."""
        return cut(self._residual, self._cut_from(times), self._length)

    def residual_power(self) -> float:
        return float(np.square(self._residual).sum() / self._known.sum())

    def _cut_from(self, times: Floats) -> Floats:
        starts = times * self._fs + 2 * self._length - self._length // 2
        return np.asarray(np.clip(starts, _EDGE, len(self._residual) - self._length - 2 * _EDGE))

    def waveform(self, unit: int, method: AverageName | None = None) -> Floats:
        """With the firing at the middle sample. A method averages the signal rid of all but this unit."""
        if method is None:
            return np.array(self._waveforms[unit])
        from rtscan.averaging.methods import prototype_average

        alone, starts = self._residual.copy(), self._starts[self._bounds[unit] : self._bounds[unit + 1]]
        _subtract(alone, self._known, starts, -self._removed[unit])
        return prototype_average(alone, starts, self._waveforms.shape[1], self._fs, method)


@kernel
def _average(
    residual: Floats,
    known: Floats,
    trust: Floats,
    least_weight: float,
    starts: Floats,
    bounds: Ints,
    removed: Floats,
    waveforms: Floats,
    reach: int,
) -> None:
    length = waveforms.shape[1]
    total, weights = np.empty(length, np.float32), np.empty(length, np.float32)
    stretch, change = np.empty(length, np.float32), np.empty(length, np.float32)
    for unit in range(len(waveforms)):
        own = starts[bounds[unit] : bounds[unit + 1]]
        total[:], weights[:] = 0, least_weight
        for start in own:
            cut_into(residual, start, stretch)
            around = trust[int(start) :]
            for i in range(length):
                total[i] += around[i] * stretch[i]
                weights[i] += around[i]
        for i in range(length):
            waveforms[unit, i] = removed[unit, i] + total[i] / weights[i]
            stretch[i] = waveforms[unit, i] ** 2
        size = moving_mean(stretch, 2 * reach)
        for i in range(length):
            # Only what stands out of the average's own noise is taken from the other units' signal.
            sure = waveforms[unit, i] * size[i] / (size[i] + 3 / weights[i])
            change[i], removed[unit, i] = sure - removed[unit, i], sure
        _subtract(residual, known, own, change)


@kernel
def _take_medians(residual: Floats, known: Floats, starts: Floats, bounds: Ints, removed: Floats) -> None:
    for unit in range(len(removed)):
        own, shape = starts[bounds[unit] : bounds[unit + 1]], removed[unit]
        sweeps = cut(residual, own, len(shape))
        # Sorting whole rows against each other lets the samples go side by side.
        for row in range(1, len(own)):
            for at in range(row, 0, -1):
                low, high = sweeps[at - 1], sweeps[at]
                for i in range(len(shape)):
                    low[i], high[i] = min(low[i], high[i]), max(low[i], high[i])
        for i in range(len(shape) if len(own) else 0):
            shape[i] = (sweeps[len(own) // 2, i] + sweeps[(len(own) - 1) // 2, i]) / 2
        _subtract(residual, known, own, shape)


@kernel
def _subtract(residual: Floats, known: Floats, starts: Floats, waveform: Floats) -> None:
    padded, delayed = np.zeros(len(waveform) + 2 * _EDGE, np.float32), np.empty_like(waveform)
    for i in range(len(waveform)):
        padded[_EDGE + i] = waveform[i]
    for start in starts:
        cut_into(padded, _EDGE - (start - int(start)), delayed)
        target, there = residual[int(start) :], known[int(start) :]
        for i in range(len(waveform)):
            target[i] -= there[i] * delayed[i]
