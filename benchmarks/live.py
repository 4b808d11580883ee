"""The running system's start-up, latency, stop time and memory, on its real processes.

    python benchmarks/live.py [start] [latency] [busy] [arm] [long] [flat] [channels] [stop] [--share X]

All eight take about fifteen minutes; `--share` shortens them. The exit status is 1 if a target is missed.

A window closes when its last sample leaves the amplifier's driver. About half of its latency is the
tracker's. The rest is four hops between processes, waiting for a core, the check of the subject's effort, and
reading the motor's position back. The gateway's memory grows by about 18 kB a position. The analysis keeps
the trains of the last 400 windows, and its final pass needs up to 40 kB a position.
"""

import argparse
import contextlib
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from rtscan.files import write_scan
from rtscan.files.session import Session
from rtscan.model import Scan
from rtscan.settings import AnalysisSettings, changed
from rtscan.simulation.anatomy import SKIN_MM
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings
from rtscan.simulation.stream import MuscleStream
from rtscan_drivers.amplifiers.settings import SimulatorSettings
from rtscan_drivers.clock import now
from rtscan_drivers.emulators.quattrocento import QuattrocentoEmulator
from rtscan_drivers.emulators.zaber import ZaberEmulator
from rtscan_nodes import Client, find_run
from rtscan_nodes.messages import Signal, Units
from rtscan_nodes.plan import LivePlan
from rtscan_nodes.rig import Rig, ScanSettings
from rtscan_nodes.supervisor import Supervisor

PATIENCE_S = 300
SUBSCRIBERS = """
import sys, threading
from rtscan_nodes import Client

def watch():
    with Client(sys.argv[1], signal=True, timeout_s=300) as client:
        for _ in client:
            pass

for _ in range(20):
    threading.Thread(target=watch).start()
"""
missed = []


def report(what, value, unit, limit=None):
    target = "" if limit is None else f"  (target ≤ {limit:g}{', MISSED' if not value <= limit else ''})"
    print(f"  {what:<58}{value:9.1f} {unit}{target}", flush=True)
    if limit is not None and not value <= limit:
        missed.append(what)


@contextlib.contextmanager
def running(options, name, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        command = [name, "--no-browser", "--exit", "--out", f"{folder}/a.rtscan", *map(str, arguments)]
        command += ["--method", options.analysis.method]
        with subprocess.Popen(
            [sys.executable, "-m", "rtscan_app", *command], stdout=subprocess.DEVNULL
        ) as process:
            try:
                yield find_run(PATIENCE_S)
            finally:
                process.terminate()


@contextlib.contextmanager
def scanning(options, amplifier, positions, speed=1.0, step_um=50.0):
    """`amplifier` makes the settings from the motor."""
    with tempfile.TemporaryDirectory() as folder, ZaberEmulator(speed=speed) as motor:
        rig = Rig(
            amplifier=amplifier(motor),
            stepper=motor.settings(max_travel_mm=100, reply_timeout_s=5),
            scan=ScanSettings(positions=positions, step_um=step_um),
            analysis=options.analysis,
        )
        with (
            Supervisor(LivePlan(rig=rig, autostart=True), Path(folder, "a.rtscan")) as run,
            Client(run.address, secret=run.secret, timeout_s=PATIENCE_S) as client,
        ):
            yield run, client, motor


def simulator(speed, **muscle):
    settings = {"speed": speed, "muscle": MuscleSettings(**muscle), "silence_s": 10}
    return lambda motor: SimulatorSettings(needle_port=motor.needle_port, **settings)


@contextlib.contextmanager
def quattrocento():
    """64 channels at 10,240 Hz through the real driver, with a 10 % contraction on the needle's."""
    emg = MuscleStream(MuscleSettings(contraction_percent=10), 10_240).read(10_240 * 30, 6.0, False)
    with QuattrocentoEmulator(lambda samples, _: emg[samples % len(emg)]) as amplifier:
        yield lambda _: amplifier.settings(others=tuple(f"MULTI1.{number}" for number in range(1, 64)))


def follow(client, pids=()):
    """To the end of the scan: each window's latency in ms, and each node's MB at every window."""
    processes = {name: psutil.Process(pid) for name, pid in dict(pids).items()}
    latencies, megabytes = [], {name: [] for name in processes}
    for message in client:
        if isinstance(message, Units) and message.closed:
            latencies.append((now() - message.closed) * 1000)
            for name, process in processes.items():
                megabytes[name].append(process.memory_info().rss / 1e6)
        status = client.picture.status
        if status.alarms:
            sys.exit(status.alarms[0].what)
        if status.state == "finished":
            break
    return np.array(latencies), megabytes


def report_latency(latencies, limit=None):
    report(f"window close to subscriber, median of {len(latencies)}", np.median(latencies), "ms")
    report("window close to subscriber, p99", np.percentile(latencies, 99), "ms", limit)


def report_session(run, megabytes):
    for name, sizes in megabytes.items():
        report(
            f"{name}: memory at the end, from {sizes[len(sizes) // 10]:.0f} MB a tenth in",
            sizes[-1],
            "MB",
            400,
        )
    with Session(run.session) as session:
        stream = session.stream()
        report(f"stored of {len(stream.channels)} × {stream.fs:g} Hz", session.length() / stream.fs, "s")
        report("samples lost", np.isnan(session.samples(len(stream.channels) - 1)).sum(), "", 0)


def start(options):
    """Launch of `rtscan demo` with cached kernels"""
    signal_s, scanning_s = [], []
    for _ in range(1 + max(1, round(5 * options.share))):
        began = now()
        with (
            running(options, "demo") as run,
            Client(run.address, signal=True, timeout_s=PATIENCE_S) as client,
        ):
            next(message for message in client if isinstance(message, Signal))
            signal_s.append(now() - began)
            next(message for message in client if client.picture.status.state == "scanning")
            scanning_s.append(now() - began)
    report("to the first signal at a subscriber, slowest", max(signal_s[1:]), "s", 5)
    report("to the scan's start, slowest", max(scanning_s[1:]), "s")


def latency(options):
    """`rtscan demo` at 3 %, twice as fast as life"""
    arguments = "--speed", 2, "--positions", round(200 * options.share)
    with running(options, "demo", *arguments) as run, Client(run.address, timeout_s=PATIENCE_S) as client:
        report_latency(follow(client)[0], 20)


def busy(options):
    """A 10 % contraction, five times faster than life"""
    with scanning(options, simulator(5, contraction_percent=10), round(200 * options.share), 5) as (
        _,
        client,
        _,
    ):
        latencies, _ = follow(client)
    report_latency(latencies)
    report("slowest window; a real one comes every 750 ms", latencies.max(), "ms", 750)


def arm(options):
    """A muscle the size of a biceps, twice as fast as life"""
    amplifier = simulator(2, preset="arm", start_depth_mm=SKIN_MM + 20)
    with scanning(options, amplifier, round(400 * options.share), 2) as (_, client, _):
        latencies, _ = follow(client)
    report_latency(latencies, 75)


def long(options):
    """2,400 positions, over 30 minutes' worth at 20 kHz, twenty times faster than life"""
    positions = round(2400 * options.share)
    amplifier = simulator(20, start_depth_mm=max(12, positions * 0.04 + 2))
    with scanning(options, amplifier, positions, 20, step_um=40) as (run, client, _):
        latencies, megabytes = follow(client, run.pids)
        report_latency(latencies)
        report_session(run, megabytes)


def flat(options):
    """One simulated corridor twelve times over, replayed as one scan eight times faster than life"""
    scan, _ = simulate_scan(MuscleSettings(), positions=100, step_um=100)
    laps = np.arange(max(4, round(12 * options.share)))
    starts, stops = (np.add.outer(laps * len(scan.emg), edges).ravel() for edges in (scan.starts, scan.stops))
    depths = 0.1 * np.arange(len(starts), 0, -1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "laps.npz")
        write_scan(path, Scan(np.tile(scan.emg, len(laps)), scan.fs, starts, stops, depths))
        with (
            running(options, "replay", path, "--speed", 8) as run,
            Client(run.address, timeout_s=PATIENCE_S) as client,
        ):
            latencies, _ = follow(client)
    # The quickest lap of each quarter, since a busy computer only ever adds.
    medians = [np.median(lap) for lap in np.array_split(latencies, len(laps))]
    first, *_, last = map(min, np.array_split(medians, 4))
    report(f"median latency in the last quarter, from {first:.1f} ms in the first", last, "ms", 1.25 * first)


def channels(options):
    """64 channels at 10,240 Hz in real time"""
    with (
        quattrocento() as amplifier,
        scanning(options, amplifier, round(120 * options.share)) as (run, client, _),
    ):
        latencies, megabytes = follow(client, run.pids)
        report_latency(latencies)
        report_session(run, megabytes)


def stop(options):
    """Stop under load: 64 channels, a 10 % contraction and 20 subscribers to the signal"""
    delays, pause = [], random.Random(0)
    with quattrocento() as amplifier, scanning(options, amplifier, 2000) as (run, client, motor):
        subscribers = subprocess.Popen([sys.executable, "-c", SUBSCRIBERS, run.address])
        next(message for message in client if client.picture.status.windows >= 3)
        for _ in range(round(200 * options.share)):
            time.sleep(pause.uniform(0, 1))  # into a step, a window or its analysis
            before, asked = len(motor.stops), now()
            client.command("stop")
            client.command("resume")
            delays.append((motor.stops[before] - asked) * 1000)
    subscribers.wait()
    report(f"client's request to stop bytes at the motor, median of {len(delays)}", np.median(delays), "ms")
    report("client's request to stop bytes at the motor, p99", np.percentile(delays, 99), "ms", 20)


def main():
    parts = {part.__name__: part for part in (start, latency, busy, arm, long, flat, channels, stop)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--share", type=float, default=1.0, help="of each part's full length")
    parser.add_argument("--method", default=AnalysisSettings().method)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    options.analysis = changed(AnalysisSettings(), {"method": options.method})
    with tempfile.TemporaryDirectory() as os.environ["RTSCAN_RUNS"]:  # apart from the user's own runs
        for name in options.parts or parts:
            print(f"{parts[name].__doc__}, method {options.method}", flush=True)
            parts[name](options)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
