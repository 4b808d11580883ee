"""Writes the files of recorders that no library can write, from their published layouts."""

import json
import struct

import numpy as np


def acq(path, channels, fs, markers=()):
    """AcqKnowledge 3.7. A channel is name, unit, divider, steps and scale; a marker is sample and text."""
    graph = bytearray(1894)
    struct.pack_into("<2xIihhhd", graph, 0, 38, len(graph), len(channels), 0, 0, 1000 / fs)
    parts = [graph]
    for number, (name, unit, divider, steps, scale) in enumerate(channels):
        header = bytearray(252)
        struct.pack_into(
            "<ih40s22x20sidd",
            header,
            0,
            252,
            number,
            name.encode(),
            unit.encode("cp1252"),
            len(steps),
            scale,
            0,
        )
        struct.pack_into("<h", header, 250, divider)
        parts.append(header)
    parts += [struct.pack("<hh", 4, 0), struct.pack("<hh", 2, 2) * len(channels)]
    ticks = np.concatenate([np.arange(len(steps)) * divider for _, _, divider, steps, _ in channels])
    parts.append(
        np.concatenate([own[3] for own in channels])[np.argsort(ticks, kind="stable")].astype("<i2").tobytes()
    )
    items = [
        struct.pack("<i3hh", sample, 0, 0, 0, len(text)) + text.encode() + b"\0" for sample, text in markers
    ]
    path.write_bytes(b"".join([*parts, struct.pack("<ii", sum(map(len, items)), len(items)), *items]))


def abf(path, sweeps, fs, names, tags=(), tick_us=0.0, timed=True):
    """ABF 1.8 at 2,000 steps a mV. A sweep is start in s and steps by channel; a tag is time and text."""
    count = len(names)
    ticks_per_s = 1e6 / tick_us if tick_us else fs * count
    steps = np.concatenate([own for _, own in sweeps]).astype("<i2")
    data = bytearray(14 * 512)
    struct.pack_into("<4sfhihiii", data, 0, b"ABF ", 1.83, 5, steps.size, 0, len(sweeps), 20240305, 3725)
    struct.pack_into("<iii", data, 40, 14, 12, len(tags))
    struct.pack_into("<iih", data, 92, 13 * timed, len(sweeps) * timed, 0)
    struct.pack_into("<hf4xf", data, 120, count, 1e6 / fs / count, tick_us)
    struct.pack_into("<f4xi", data, 244, 16.0, 32_000)
    struct.pack_into("<16h", data, 410, *range(count), *[-1] * (16 - count))
    for k, name in enumerate(names):
        struct.pack_into("10s", data, 442 + 10 * k, name.encode().ljust(10))
        struct.pack_into("8s", data, 602 + 8 * k, b"mV".ljust(8))
        for gains in (730, 922, 1050):
            struct.pack_into("<f", data, gains + 4 * k, 1)
    for k, (time_s, text) in enumerate(tags):
        struct.pack_into(
            "<i56sh", data, 12 * 512 + 64 * k, round(time_s * ticks_per_s), text.encode().ljust(56), 1
        )
    for k, (start_s, own) in enumerate(sweeps):
        struct.pack_into("<ii", data, 13 * 512 + 8 * k, round(start_s * ticks_per_s), own.size)
    path.write_bytes(data + steps.tobytes())


def _qstring(words):
    return struct.pack("<I", 2 * len(words)) + words.encode("utf-16-le")


def intan_header(fs, channels, version=2, temperatures=0, rhs=False):
    """By Intan's application notes on its file formats. A channel is name, signal type and native order."""
    if rhs:
        parts = [
            struct.pack(
                "<Ihhfh8fhffhh3f",
                0xD69127AC,
                3,
                0,
                fs,
                1,
                1.2,
                0.1,
                1e3,
                7500,
                1,
                0.1,
                1e3,
                7500,
                0,
                1e3,
                1e3,
                0,
                0,
                1e-6,
                0,
                0,
            )
        ]
        parts += [_qstring("") * 3, struct.pack("<hh", 1, 14), _qstring("n/a")]
    else:
        minor = 5 if version == 1 else 0
        parts = [
            struct.pack(
                "<Ihhfh6fhff", 0xC6912702, version, minor, fs, 1, 1.2, 0.1, 7500, 1, 0.1, 7500, 0, 1e3, 1e3
            )
        ]
        parts += [_qstring("") * 3, struct.pack("<hh", temperatures, 0), _qstring("n/a") * (version > 1)]
    parts += [
        struct.pack("<h", 1),
        _qstring("Port A"),
        _qstring("A"),
        struct.pack("<3h", 1, len(channels), 1),
    ]
    for name, kind, order in channels:
        parts += [_qstring(name) * 2, struct.pack("<4h", order, order, kind, 1), bytes(20 + 2 * rhs)]
    return b"".join(parts)


def intan_blocks(numbers, *signals, size=128):
    """Each data block has its sample numbers, and then every signal's share of 16-bit words."""
    count = len(numbers) // size
    shares = [np.asarray(words).astype("<u2").reshape(count, -1) for words in signals]
    return np.hstack([numbers.astype("<i4").view("<u2").reshape(count, -1), *shares]).tobytes()


def rhd(path, steps, numbers, fs):
    """RHD 2.0 with an amplifier channel and an auxiliary one. As info.rhd, each has its own file."""
    header, auxiliary = intan_header(fs, [("A-000", 0, 0), ("A-AUX1", 1, 1)]), np.arange(len(steps) // 4)
    if path.name == "info.rhd":
        numbers.astype("<i4").tofile(path.with_name("time.dat"))
        steps.astype("<i2").tofile(path.with_name("amplifier.dat"))
        auxiliary.repeat(4).astype("<u2").tofile(path.with_name("auxiliary.dat"))
    else:
        header += intan_blocks(numbers, steps + 32_768, auxiliary)
    path.write_bytes(header)


def open_ephys(folder, steps, numbers, fs, messages=(), version=0.6, synchronised=True, rises=()):
    """As the GUI writes it, with a clock 50 s ahead of the counter. Gives the file to open."""
    folder = folder / "Record Node 101" / "experiment1" / "recording1"
    stream, texts, lines, states = (
        ("Board-100.Rhythm", "MessageCenter", "TTL", "states")
        if version >= 0.6
        else ("Rhythm_FPGA-100.0", "Message_Center-904.0/TEXT_group_1", "TTL_1", "channel_states")
    )
    edges = np.ravel([(number, number + 10) for number in rises]).astype(np.int64)
    for name, counts in (
        (f"continuous/{stream}", numbers),
        (f"events/{texts}", np.array([number for number, _ in messages], np.int64)),
        (f"events/{stream}/{lines}", edges),
    ):
        (folder / name).mkdir(parents=True)
        np.save(folder / name / ("sample_numbers.npy" if version >= 0.6 else "timestamps.npy"), counts)
        if version >= 0.6:
            np.save(folder / name / "timestamps.npy", np.where(synchronised, 50 + counts / fs, -1.0))
    np.column_stack([steps, -steps]).astype("<i2").tofile(folder / "continuous" / stream / "continuous.dat")
    np.save(folder / "events" / texts / "text.npy", np.array([text for _, text in messages], "S40"))
    np.save(
        folder / "events" / stream / lines / f"{states}.npy", np.resize([1, -1], len(edges)).astype("<i2")
    )
    channels = [
        {"channel_name": "CH1", "bit_volts": 0.195, "units": "uV"},
        {"channel_name": "ADC1", "bit_volts": 0.00015, "units": "V"},
    ]
    # Version 1.0 gives the messages a rate of their own, and still numbers them by the main stream.
    events = [(texts, "string", 1000 if version >= 1 else fs), (f"{stream}/{lines}", "int16", fs)]
    described = {
        "continuous": [{"folder_name": f"{stream}/", "sample_rate": fs, "channels": channels}],
        "events": [
            {"folder_name": f"{name}/", "channel_name": "Events", "type": kind, "sample_rate": rate}
            for name, kind, rate in events
        ],
    }
    (folder / "structure.oebin").write_text(json.dumps(described), "utf-8")
    return folder / "structure.oebin"


def atf(path, sweeps, fs, signals, starts_ms=None):
    """As Clampfit saves it. `sweeps` is sweeps × samples × signals, and a signal is name and unit."""
    records = ['"AcquisitionMode=Episodic Stimulation"', '"Comment="', '"SyncTimeUnits=12.5"']
    records += [f'"SweepStartTimesMS={",".join(f"{ms:.3f}" for ms in starts_ms)}"'] if starts_ms else []
    records += ['"Signals="' + "".join(f'\t"{name}"' for name, _ in signals) * len(sweeps)]
    titles = [f'"Trace #{k + 1} ({unit})"' for k in range(len(sweeps)) for _, unit in signals]
    header = [
        "ATF\t1.0",
        f"{len(records)}\t{len(titles) + 1}     ",
        *records,
        "\t".join(['"Time (s)"', *titles]),
    ]
    rows = np.column_stack([np.arange(sweeps.shape[1]) / fs, *sweeps])
    np.savetxt(path, rows, "%.6g", "\t", "\r\n", "\r\n".join(header), comments="", encoding="cp1252")
    return path


def continuous(path, steps, numbers, fs, recordings=0):
    """One channel in Open Ephys' older format."""
    entries = {
        "date_created": "'15-Jun-2016 101212'",
        "channel": "'CH1'",
        "sampleRate": fs,
        "bitVolts": 0.195,
    }
    header = "".join(f"header.{key} = {value};\n" for key, value in entries.items())
    fields = [("first", "<i8"), ("count", "<u2"), ("recording", "<u2"), ("x", ">i2", 1024), ("end", "u1", 10)]
    records = np.zeros(len(steps) // 1024, fields)
    records["first"], records["count"], records["x"] = numbers[::1024], 1024, steps.reshape(-1, 1024)
    records["recording"] = recordings
    path.write_bytes(header.encode().ljust(1024) + records.tobytes())
