"""Times the averaging methods on 80 potentials of 1000 samples, and checks SWSA against its 20 ms.

With `--records FOLDER`, it also compares them on a real baseline: simulated potentials are added to stretches
of the N2001 needle records in that folder.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

from rtscan.averaging import METHODS, aligned, average
from rtscan.files import open_scan
from rtscan.measures import Trial, compare_methods
from rtscan.simulation.settings import MuscleSettings
from rtscan.simulation.stream import MuscleStream
from rtscan.simulation.trains import simulated_trials

SWSA_LIMIT_MS = 20.0


def median_ms(function, *arguments, **options):
    times = []
    for _ in range(21):
        start = time.perf_counter()
        function(*arguments, **options)
        times.append(time.perf_counter() - start)
    return 1000 * float(np.median(times))


def trials_on(record, rng):
    """Four potentials of 0.5 mV, each on 80 stretches of the record."""
    scan = open_scan(record)
    length = round(0.05 * scan.fs)
    clean = MuscleStream(MuscleSettings(seed=int(rng.integers(1000))), scan.fs).potentials(7.0)
    for potential in clean[np.ptp(clean, axis=1).argsort()[-4:]]:
        reference = np.pad(0.5 * potential / np.ptp(potential), (length // 4, length))[:length]
        starts = rng.integers(len(scan.emg) - length, size=80)
        yield Trial(scan.emg[starts[:, None] + np.arange(length)] + reference, scan.fs, reference)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=Path, metavar="FOLDER")
    records = parser.parse_args().records
    train = simulated_trials(MuscleSettings(contraction_percent=10), 80)[0]
    print(f"{train.potentials.shape[0]} potentials of {train.potentials.shape[1]} samples, median ms")
    times = {m: median_ms(average, train.potentials, train.fs, m, align=False) for m in METHODS}
    times["alignment"] = median_ms(aligned, train.potentials, train.fs)
    times["swsa, aligned"] = median_ms(average, train.potentials, train.fs, "swsa")
    for name, ms in times.items():
        print(f"  {name:14}{ms:7.2f}")
    if records:
        rng = np.random.default_rng(0)
        trials = [trial for record in sorted(records.glob("N2001*.hea")) for trial in trials_on(record, rng)]
        for row in compare_methods(trials, (10, 80)):
            print(
                *(f"{name}={value:.3g}" if isinstance(value, float) else value for name, value in row.items())
            )
    if times["swsa, aligned"] > SWSA_LIMIT_MS:
        sys.exit(f"SWSA took over {SWSA_LIMIT_MS:g} ms.")


if __name__ == "__main__":
    main()
