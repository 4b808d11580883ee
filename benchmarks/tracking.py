"""The speed and memory of the track method.

    python benchmarks/tracking.py [--muscles N]

Commands and the arm are timed by the clock, the rest in CPU time.
The exit status is 1 if a target is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from thesis import LAPS, cpu_seconds, laps, report, slowdown  # first, since it limits numpy to one thread

# isort: split
import numpy as np

from rtscan.analysis import Analysis, warm_up
from rtscan.files import write_scan
from rtscan.settings import AnalysisSettings
from rtscan.simulation.anatomy import SKIN_MM
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings


def window_ms(scans):
    times = []
    for scan in scans:
        analysis = Analysis(scan.fs)
        for window in scan.windows():
            times.append(1000 * cpu_seconds(analysis.push, window))
            analysis.prepare()  # as a live scan does, while the next window is taken
    return np.array(times)


def arm_times(seed):
    """By the clock, as the subject waits: each window in ms, and the final pass in s."""
    muscle = MuscleSettings(preset="arm", seed=seed, start_depth_mm=SKIN_MM + 20)
    scan, marks = simulate_scan(muscle, positions=400)[0], []
    analysis = Analysis(scan.fs)
    for window in scan.windows():
        began = time.perf_counter()
        analysis.push(window)
        marks.append(1000 * (time.perf_counter() - began))
        analysis.prepare()
    began = time.perf_counter()
    analysis.finish()
    return marks, time.perf_counter() - began


def command_seconds(*arguments, environment=None):
    """Wall time, from launch to exit."""
    began = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True, env=environment)
    return time.perf_counter() - began


def whole_commands(scans):
    plain_thesis, times = Path(__file__).with_name("plain_thesis.py"), []
    for scan in scans:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "scan.npz")
            write_scan(path, scan)
            track = command_seconds("-m", "rtscan_app", "analyze", path, "-o", path.with_name("track.npz"))
            times.append((track, command_seconds(plain_thesis, path, path.with_name("plain.npz"))))
    return np.array(times).T


def first_and_second_run(scan):
    """Of `rtscan analyze`, from an empty cache of kernels."""
    with tempfile.TemporaryDirectory() as folder:
        path, environment = Path(folder, "scan.npz"), os.environ | {"NUMBA_CACHE_DIR": folder}
        write_scan(path, scan)
        command = "-m", "rtscan_app", "analyze", path, "-o"
        return [
            command_seconds(*command, path.with_name(f"{run}.npz"), environment=environment) for run in "12"
        ]


def growth(scan):
    """Time and memory, final pass included, of the long scan over those of its first tenth."""
    seconds, megabytes, windows = [], [], list(scan.windows())
    for measured in (seconds, megabytes):
        for count in (1, LAPS):
            analysis = Analysis(scan.fs, recall=lambda position: windows[position % len(windows)].samples)
            if measured is megabytes:
                tracemalloc.start()
            spent = sum(lap for _, lap in zip(range(count), laps(scan, analysis, 0.05), strict=False))
            spent += cpu_seconds(analysis.finish)
            measured.append(tracemalloc.get_traced_memory()[1] / 1e6 if measured is megabytes else spent)
            tracemalloc.stop()
    return seconds, megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--muscles", type=int, default=5)
    seeds = range(parser.parse_args().muscles)
    gentle, strong = (
        [simulate_scan(MuscleSettings(contraction_percent=percent, seed=seed))[0] for seed in seeds]
        for percent in (3.0, 10.0)
    )
    warm_up(gentle[0].fs)
    usual, busy = window_ms(gentle), window_ms(strong)
    arm_windows, arm_ends = zip(*map(arm_times, seeds), strict=True)
    track, plain = whole_commands(gentle)
    first, second = first_and_second_run(gentle[0])
    seconds, megabytes = growth(gentle[0])
    flatness = slowdown(gentle[0], 0.05, AnalysisSettings())
    return report(
        [
            ("ms a window at 3 %, median", np.median(usual), 0, np.inf),
            ("ms a window at 3 %, p99", np.percentile(usual, 99), 0, 30),
            ("ms a window at 10 %, median", np.median(busy), 0, np.inf),
            ("ms a window at 10 %, longest", busy.max(), 0, 750),
            ("ms a window in an arm, median", np.median(arm_windows), 0, np.inf),
            ("ms a window in an arm, p99", np.percentile(arm_windows, 99), 0, 75),
            ("s for the final pass in an arm, longest", max(arm_ends), 0, 10),
            ("s for rtscan analyze at 3 %, longest", track.max(), 0, 8),
            ("s for rtscan analyze at 3 %, mean", track.mean(), 0, np.inf),
            ("s for the plain numpy thesis method, mean", plain.mean(), 0, np.inf),
            ("that over rtscan analyze", plain.mean() / track.mean(), 2.5, np.inf),
            ("s for the first rtscan analyze, which compiles", first, 0, np.inf),
            ("that over the second", first / second, 0, 7),
            (f"time of a {LAPS}x scan over that of its first tenth", seconds[1] / seconds[0], 0, 1.25 * LAPS),
            (f"time a window, end of the {LAPS}x scan over its start", flatness, 0, 1.25),
            (f"peak MB of the {LAPS}x scan", megabytes[1], 0, 200),
            ("that over the peak of its first tenth", megabytes[1] / megabytes[0], 0, 1.25 * LAPS),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
