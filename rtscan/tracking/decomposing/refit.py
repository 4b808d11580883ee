"""Re-estimate templates from their firings, each sample weighed against what was predicted."""

import numpy as np

from rtscan.arrays import Floats, kernel
from rtscan.tracking.decomposing.sweep import Model
from rtscan.tracking.grid import (
    HALF,
    LENGTH,
    PHASES,
    SMOOTHING,
    TAPER,
    add_potential,
    copy_into,
    cut,
    delay_bank,
    local_power,
)
from rtscan.tracking.kalman import SHAPE, VARIANCE


@kernel
def replace_template(model: Model, unit: int, template: Floats) -> None:
    train = model.ticks[unit, : model.counts[unit]]
    for tick in train:
        add_potential(model.residual, model.banks[unit], tick, 1.0)
    copy_into(template, model.templates[unit])
    delay_bank(template, model.banks[unit])
    for tick in train:
        add_potential(model.residual, model.banks[unit], tick, -1.0)


@kernel
def refit(model: Model, states: Floats, noise: float, estimates: Floats, moved: bool) -> None:
    """Set each template to its posterior mean.

    `estimates` gets what the firings alone say, its error variance, and the variance of unforeseen change.
    Unless the needle may have `moved`, none is believed: the template would slide to an alike unit.
    """
    measured, error, unforeseen = estimates[0], estimates[1], estimates[2]
    predicted, variance = states[:, SHAPE], states[:, VARIANCE]
    power = local_power(model.residual, SMOOTHING)
    stretch, posterior = np.empty(LENGTH, np.float32), np.empty(LENGTH, np.float32)
    total, weights = np.empty(LENGTH, np.float32), np.empty(LENGTH, np.float32)
    floor = np.float32(noise)
    for unit in range(len(model.counts)):
        if model.counts[unit] == 0:
            for i in range(LENGTH):
                measured[unit, i], error[unit, i], unforeseen[unit, i] = predicted[unit, i], 1e12 * noise, 0
            replace_template(model, unit, measured[unit])
            continue
        total[:], weights[:] = 0, 0
        for tick in model.ticks[unit, : model.counts[unit]]:
            cut(model.residual, tick, stretch)
            around = power[tick // PHASES - HALF :]
            for i in range(LENGTH):
                weight = 1 / (floor + around[i])
                total[i] += weight * stretch[i]
                weights[i] += weight
        for i in range(LENGTH):
            measured[unit, i] = model.templates[unit, i] + total[i] / weights[i]
            error[unit, i] = 1 / weights[i]
            stretch[i] = measured[unit, i] - predicted[unit, i]
        novelty = local_power(stretch, SMOOTHING)
        trust = moved * min(max(model.counts[unit] - 2, 0) / 3, 1.0)
        for i in range(LENGTH):
            # A change larger than foreseen is believed when several firings show it.
            unforeseen[unit, i] = trust * max(novelty[i] - 1.5 * (error[unit, i] + variance[unit, i]), 0)
            prior = variance[unit, i] + unforeseen[unit, i]
            posterior[i] = predicted[unit, i] + stretch[i] * TAPER[i] * prior / (prior + error[unit, i])
        replace_template(model, unit, posterior)
