"""A study's table boiled down to a line for each variant."""

from collections.abc import Iterable

import numpy as np

from rtscan.files.study_table import Row


def pool_muscles(rows: Iterable[Row]) -> dict[tuple[str, str, str], dict[str, float]]:
    """By experiment, prototypes and variant, the values `FIGURE.mean`, `.share_at_one` and `.median`.

    The first two are over all observations of all muscles. The last is the median of the muscles' medians.
    """
    groups: dict[tuple[str, str, str], dict[str, list[Row]]] = {}
    for row in rows:
        groups.setdefault((row.experiment, row.prototypes, row.variant), {}).setdefault(
            row.figure, []
        ).append(row)
    pooled: dict[tuple[str, str, str], dict[str, float]] = {}
    for variant, figures in groups.items():
        values = pooled[variant] = {}
        for name, muscles in figures.items():
            counts, means, medians, shares = np.array([row[5:] for row in muscles]).T
            values[f"{name}.mean"] = float(np.average(means, weights=counts))
            values[f"{name}.share_at_one"] = float(np.average(shares, weights=counts))
            values[f"{name}.median"] = float(np.median(medians))
    return pooled
