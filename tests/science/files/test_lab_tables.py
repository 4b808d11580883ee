"""Tables as particular programs write them, and columns that could be taken for the time."""

import re

import numpy as np
import pytest

from rtscan.errors import RtscanError
from rtscan.files import open_recording, open_scan
from rtscan.files.readers.table import body

MV = np.rint(np.random.default_rng(0).normal(0, 300, 1200)) / 1000
FORCE = np.round(20 + np.sin(np.arange(1200)), 2)


def rows(form, start=0, stop=1200):
    """At 10 kHz: k, s, ms, mv, v, force and ramp. A fifth as many rows have slow_s and slow, at 2 kHz."""
    lines = []
    for k in range(start, stop):
        slow = {"slow_s": k / 2000, "slow": FORCE[k]} if k < 240 else {"slow_s": "", "slow": ""}
        timed = {"k": k, "s": k / 10_000, "ms": k / 10, "minutes": k / 600_000, "ramp": k / 5000}
        lines.append(form.format(mv=MV[k], v=f"{MV[k] / 1000:.6f}", force=FORCE[k], **timed, **slow) + "\n")
    return "".join(lines)


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="a.txt"):
        (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
        return tmp_path / name

    return save


def biopac(columns, form, counts="1200\t1200", separator="\t"):
    header = "a.acq\nRecording on: 2025-02-21 11:05:38.634\n0.1 msec/sample\n2 channels\nEMG\nmV\nForce\nkg\n"
    return (f"{header}{columns}CH1\tCH2\t\n{columns and chr(9)}{counts}\t\n" + rows(form)).replace(
        "\t", separator
    )


LVM = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nOperator\tAnn\n***End_of_Header***\t\n"


def segment(start_s=0.0, gap="\t", intervals=("0.000100", "0.000100"), names="EMG\tForce"):
    entries = {
        "Samples": ("100", "100"),
        "Date": ("2023/09/21",) * 2,
        "Time": ("14:41:45.511",) * 2,
        "Y_Unit_Label": ("Volts", "kg"),
        "X0": (f"{start_s:.16E}",) * 2,
        "Delta_X": intervals,
    }
    lines = "".join(f"{key}\t{gap.join(values)}\t\n" for key, values in entries.items())
    return f"\t\nChannels\t2\t\t\n{lines}***End_of_Header***\t\t\t\nX_Value\t{names}\tComment\n"


def segments(form):
    return LVM + "".join(segment(k / 10_000) + rows(form, k, k + 100) for k in range(0, 1200, 100))


def packets(slow_rows=20):
    """The slower signal fills the first rows of each packet."""
    lines = []
    for k in range(1200):
        packet, row = divmod(k, 5 * slow_rows)
        slow = packet * slow_rows + row
        lines.append(
            f"{k / 10_000}\t{MV[k]:.3f}e-3\t" + (f"{slow / 2000}\t{FORCE[slow]}" if row < slow_rows else "\t")
        )
    return "\n".join(lines) + "\n"


def beside(settings, text):
    lines = text.splitlines(keepends=True)
    return "".join(f"{settings[k] if k < len(settings) else ','},,{line}" for k, line in enumerate(lines))


EMGWORKS = "Label: {} Sampling frequency: {:e} Number of points: 9 start: 0.0e+000 Unit: {} Domain Unit: s\n"
DISCOVER = (
    "Application:, Trigno Discover (2.1.0.7)\nDate/Time:, 2026/09/29 15:50:51\n"
    "Collection Length (seconds):, 0.12\nAvanti (5), , Cell (6)\nsensor mode: 40, , sensor mode: 40\n"
)
TEKTRONIX = ["Record Length,1.2e+03", "Sample Interval,1.0e-04", ",", "Source,EMG", "Vertical Units,V"]
EMG, FORCE_KG, SLOW = (
    ("EMG", "mV", 10_000, MV),
    ("Force", "kg", 10_000, FORCE),
    ("Force", "kg", 2000, FORCE[:240]),
)
TARGET = ("Target", "a.u.", 10_000, np.arange(1200) / 5000)

TABLES = {
    "a time each": ("X[s],EMG (mV),X[s],Force (kg)\n" + rows("{s},{mv},{slow_s},{slow}"), [EMG, SLOW]),
    "the slower first": ("t,Force (kg),t,EMG (mV)\n" + rows("{slow_s},{slow},{s},{mv}"), [SLOW, EMG]),
    "filled with zeros": (
        "X[s],EMG (mV),X[s],Force (kg)\n" + rows("{s},{mv},{slow_s},{slow}").replace(",,\n", ",0,0\n"),
        [EMG, SLOW],
    ),
    "through pandas": ("X[s],EMG (mV),X[s].1,Force (kg)\n" + rows("{s},{mv},{slow_s},{slow}"), [EMG, SLOW]),
    "a rate each": ("Rate,10000,2000\nEMG (mV),Force (kg)\n" + rows("{mv},{slow}"), [EMG, SLOW]),
    "two clocks": ("Timestamp,Time (s),EMG (mV)\n" + rows("{ms},{s},{mv}"), [EMG]),
    "a decimal mark each": ("t;EMG (mV)\n" + rows("{s:.4f};{mv}").replace("\n0.", "\n0,"), [EMG]),
    "a ramp in s": ("Lag (s),EMG (mV),Time\n" + rows("{ramp},{mv},{s}"), [("Lag", "s", *TARGET[2:]), EMG]),
    "a ramp named X": ("X,EMG (mV),Time\n" + rows("{ramp},{mv},{s}"), [("X", *TARGET[1:]), EMG]),
    "no names": ("Model,scope\nSample Interval,1e-4\nVertical Units,V\n" + rows("{s},{v}"), [("", *EMG[1:])]),
    "labchart, one column": (
        "Interval=\t0.0001 s\nChannelTitle=\tEMG\nUnitName=\tmV\nTopValue=\t10\n" + rows("{mv}"),
        [EMG],
    ),
    "labview's waveforms": (
        "waveform\t[0]\nt0\t21/09/2023 14:41\ndelta t\t0.000100\n\ntime\tEMG (mV)\n"
        + rows("21/09/2023 14:41:{s:09.6f}\t{mv}"),
        [EMG],
    ),
    "a short row of numbers above": (
        "1,7\nt,Force (kg),EMG (mV)\n1200,2\n" + rows("{s},{force},{mv}"),
        [FORCE_KG, EMG],
    ),
    "a ramp first": ("Target,EMG (mV),Time\n" + rows("{ramp},{mv},{s}"), [TARGET, EMG]),
    "a ramp and a rate": ("fs=10000\nTarget,EMG (mV)\n" + rows("{ramp},{mv}"), [TARGET, EMG]),
    "a signal named T": ("Time,EMG (mV),T\n" + rows("{s},{mv},{force}"), [EMG, ("T", "a.u.", 10_000, FORCE)]),
    "a signal in s": ("t,EMG (mV),RR (s)\n" + rows("{s},{mv},{force}"), [EMG, ("RR", "s", 10_000, FORCE)]),
    **{
        name: (f"{name},EMG (mV)\n" + rows("{ms},{mv}"), [EMG])
        for name in ("ms", "milliSec", "millis", "TimeMs", "Time in milliseconds", "Elapsed time [msec]")
    },
    "minutes": ("time_min,EMG (mV)\n" + rows("{minutes},{mv}"), [EMG]),
    "time unit above": ("Time unit: ms\nTime,EMG (mV)\n" + rows("{ms},{mv}"), [EMG]),
    "long units below": (
        "Time,EMG,Force\nmsec,mV,Pounds\n" + rows("{ms},{mv},{force}"),
        [EMG, ("Force", "Pounds", 10_000, FORCE)],
    ),
    "a unit entry each": ("Unit: mV\nUnit: kg\nTime,EMG,Force\n" + rows("{s},{mv},{force}"), [EMG, FORCE_KG]),
    "a row of counts": ("EMG (mV),Time (s)\n1200,1200\n" + rows("{mv},{s}"), [EMG]),
    "biopac": (biopac("milliSec\t", "{ms}\t{mv}\t{force}\t"), [EMG, FORCE_KG]),
    "biopac in minutes": (biopac("min\t", "{minutes:g}\t{mv}\t{force}\t"), [EMG, FORCE_KG]),
    "biopac without time": (biopac("", "{mv}\t{force}\t"), [EMG, FORCE_KG]),
    "biopac with commas": (
        biopac("sec\t", "{s}\t{mv}\t{force}\t", "1200 samples\t1200 samples", ","),
        [EMG, FORCE_KG],
    ),
    "biopac with two rates": (biopac("sec\t", "{s}\t{mv}\t{slow}\t", "1200\t240"), [EMG, SLOW]),
    "labchart, calibrated": (
        "Interval=\t0.1 ms\nChannelTitle=\tEMG\tForce\nRange=\t2 mV\t100 kg\nUnitName=\t*\tkg\n"
        "TopValue=\t*\t100.00\nBottomValue=\t*\t-0.50\n" + rows("{s}\t{mv}\t{force}"),
        [EMG, FORCE_KG],
    ),
    "labview": (LVM + segment() + rows("{s:.6f}\t{v}\t{force}"), [EMG, FORCE_KG]),
    "labview without time": ((LVM + segment() + rows("\t{v}\t{force}")).replace(".", ","), [EMG, FORCE_KG]),
    "labview in segments": (segments("{s:.6f}\t{v}\t{force}"), [EMG, FORCE_KG]),
    "labview in segments without time": (segments("\t{v}\t{force}"), [EMG, FORCE_KG]),
    "labview with a time each": (
        LVM + segment(0, "\t\t", ("0.0001", "0.0005"), "EMG\tX_Value\tForce")
        + rows("{s}\t{v}\t{slow_s}\t{slow}"),
        [EMG, SLOW],
    ),
    "labview with two rates in packets": (
        LVM + segment(0, "\t\t", ("0.0001", "0.0005"), "EMG\tX_Value\tForce") + packets(),
        [EMG, SLOW],
    ),
    "a time each, in step": (
        "t,EMG (mV),t,Force (kg)\n" + packets(1).replace("\t", ",").replace("e-3", ""),
        [EMG, SLOW],
    ),
    "emgworks": (
        EMGWORKS.format("EMG", 10_000, "V") + EMGWORKS.format("Force", 2000, "kg")
        + ' \nX[s],"EMG",X[s],"Force"\n' + rows("{s},{v},{slow_s},{slow}"),
        [EMG, SLOW],
    ),
    "trigno discover": (
        DISCOVER + "EMG Time Series (s), EMG (mV), Force Time Series (s), Force (kg)\n, 10000 Hz, , 2000 Hz\n"
        ", 0.0001 s, , 0.0005 s, , Type, Name, Label, Time (s), , \n"
        + rows("{s}, {mv}, {slow_s}, {slow}, ").replace(", \n", ", , General, E1, cough, 0.05, , \n", 1),
        [EMG, SLOW],
    ),
    "trigno discover without time": (
        DISCOVER + "EMG (mV), Force (kg)\n10000 Hz, 2000 Hz\n" + rows("{mv}, {slow}"),
        [EMG, SLOW],
    ),
    "tektronix": (
        "Model,MSO\nHorizontal Units,ms,\nSample Interval,0.1,\nRecord Length,1200,\nVertical Units,V,kg\n"
        "Vertical Scale,0.001,5\nLabel,,\nTIME,EMG,Force\n" + rows("{ms},{v},{force}"),
        [EMG, FORCE_KG],
    ),
    "tektronix, settings beside": (beside(TEKTRONIX, rows("  {s:.6f},  {v},")), [EMG]),
    "rigol": ("X,EMG,Start,Increment,\nSequence,Volt,-6.0e-02,1.0e-04\n" + rows("{k},{v},"), [EMG]),
    "rigol, under a title": (
        "Trial 2\n\nx, EMG, start, increment\nSequence, Volt, 0, 1e-4\n" + rows("{k}, {v}"), [EMG]
    ),
    "keysight": ("x-axis,1\nsecond,Volt\n" + rows("{s:+E},{v}"), [("1", *EMG[1:])]),
    "siglent": (
        "Record Length,Analog:1200\nVertical Units,EMG:V\nSource,EMG\nSecond,Volt\n" + rows("{s},{v}"),
        [EMG],
    ),
    "yokogawa": (
        '"BlockNumber",1\n"TraceName","EMG","Force"\n"BlockSize",1200,1200\n"VUnit","V","kg"\n'
        '"HResolution",1.0E-04,1.0E-04\n"HOffset",-0.5,-0.5\n"HUnit","s","s"\n' + rows(",{v},{force}"),
        [EMG, FORCE_KG],
    ),
    "siglent, with a column Value": (
        "Vertical Units,CH1:V\nSource,CH1\nSecond,Value\n" + rows("{s},{v}"), [("Value", *EMG[1:])]
    ),
    "rigol, the unit joined on": ("Time(s),CH1V\n" + rows("{s},{v}"), [("CH1", *EMG[1:])]),
    "rigol, the interval beside": ("EMG(V),t0 = -0.06s, tInc = 0.0001,\n" + rows("{v},,"), [EMG]),
    "an entry over one column": ("XInc,1e-4\nUnit,V\nRecord Length,1200\n" + rows("{v}"), [("", *EMG[1:])]),
    "the time of day last": ("dt,1e-4\nUnit,V\nTime,04-Mar-21 10:00\n" + rows("{s},{v}"), [("", *EMG[1:])]),
    "time unit in words": ("# Times are in milliseconds\nTime,EMG (mV)\n" + rows("{ms},{mv}"), [EMG]),
    "a ramp named for time": (
        "Time (s),Hold time,EMG (mV)\n" + rows("{s},{ramp},{mv}"), [("Hold time", *TARGET[1:]), EMG]
    ),
    "labchart, no unit's name": (
        "Interval=\t0.1 ms\nChannelTitle=\tEMG\tForce\nRange=\t2 mV\t10 V\nUnitName=\t\t\nTopValue=\t\t100\n"
        + rows("{s}\t{mv}\t{force}"),
        [EMG, ("Force", "a.u.", 10_000, FORCE)],
    ),
    "biopac with a rate": (
        biopac("", "{mv}\t{force}\t").replace("0.1 msec/sample", "10000 samples/sec\nTrial 2"),
        [EMG, FORCE_KG],
    ),
    "axon text": ('ATF\t1.0\n1\t2\n"Comment="\n"Time (ms)"\t"EMG (mV)"\n' + rows("{ms}\t{mv}"), [EMG]),
}  # fmt: skip


@pytest.mark.parametrize("name", TABLES)
def test_every_signal_is_read_with_its_name_unit_and_rate(saved, name, caplog):
    text, expected = TABLES[name]
    recording = open_recording(saved(text))
    assert [(c.name, c.unit, c.fs) for c in recording.channels] == [signal[:3] for signal in expected]
    for channel, (*_, values) in zip(recording.channels, expected, strict=True):
        np.testing.assert_allclose(channel.samples(), values, rtol=1e-6)
    assert not caplog.text
    assert recording.scan().stops.tolist() == [1200]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Target,EMG (mV)\n" + rows("{ramp},{mv}"), "sampling rate.*--fs"),
        ("Time (ticks),EMG (mV)\n" + rows("{ramp},{mv}"), "sampling rate.*--fs"),
        ("t1,t2,a,b\n" + rows("{s},{ramp},{mv},{mv}"), "could belong to more than one"),
        ("t,Force,t,EMG\n" + rows("{s},{force},{slow_s},{mv}"), "samples where its column of times has none"),
        ("t  Force  EMG\n" + rows("{s}  {force}  {mv}").replace(f"0.0005  {FORCE[5]}", "0.0005"), "Line 7 "),
        (biopac("sec\t", "{s}\t{mv}\t"), "names 2 channels"),
        ("Time (0.1 ms),EMG (mV)\n" + rows("{ramp},{mv}"), "sampling rate.*--fs"),
        ("Zeit,EMG (mV),Time\n" + rows("{ramp},{mv},{s}"), "times that differ"),
        ("Volume (ml),EMG (mV)\n" + rows("{ramp},{mv}"), "sampling rate.*--fs"),
        (LVM + rows("{s}\t{mv}"), "lacks LabVIEW's row of names"),
    ],
    ids=range(10),
)
def test_what_would_be_a_guess_is_refused(saved, text, message):
    with pytest.raises(RtscanError, match=message):
        open_scan(saved(text))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Horodatage,EMG (mV)\n" + rows("{s},{mv}"), "'Horodatage' rises evenly and is taken as the time"),
        ("t,EMG (mV),Force (N)\n" + rows("{s},{mv},"), "'Force' .* is empty"),
        ("t,EMG (mV),Force (N)\n" + rows("{s},{mv},off"), "'Force' .* holds text"),
        ("t,EMG (mV),Force (N)\n" + rows("{s},{mv},{slow}"), "'Force' ends early"),
        ("t,EMG (mV)\n,0.5\n" + rows("{s},{mv}"), "first row of numbers .* has no time"),
        ("t,EMG (mV)\n10000,500\n" + rows("{s},{mv}"), "first row of numbers .* is unlike the others"),
        (rows("{s},{mv},{ramp}"), "the first column rises evenly and is taken as the time"),
        ("All in µV\nt,EMG\n" + rows("{s},{mv}"), "unclear which column 'All in µV'"),
        ("t,EMG (mV)\n" + rows("{s},{v}"), "too small to be EMG in mV.*--unit"),
        (biopac("sec\t", "{s}\t{mv}\t{force}\t", "2400\t2400"), "cut short"),
        ("t,EMG (mV)\n0.1,0.5\n" + rows("{s},{mv}"), "first row of numbers .* has no time that fits"),
        ("Encoder,t,EMG (mV)\n" + rows("{k},{s},{mv}"), "'Encoder' rises by 1 in each row"),
    ],
    ids=range(12),
)
def test_nothing_is_assumed_or_left_out_in_silence(saved, text, warning, caplog):
    scan = open_scan(saved(text), channel=0)
    assert (scan.fs, len(scan.emg)) == (10_000, 1200)
    assert [message for message in caplog.messages if re.search(warning, message)]


def test_a_signal_that_starts_late_keeps_its_place(saved):
    late = "".join(f"{k / 10_000},{MV[k % 1200]},{'' if k < 2000 else k % 7}\n" for k in range(3000))
    force = open_recording(saved("t,EMG (mV),Force (N)\n" + late)).channel("force").samples()
    np.testing.assert_array_equal(force, np.where(np.arange(3000) < 2000, np.nan, np.arange(3000) % 7))
    text = "t,Force (N),t,EMG (mV)\n" + rows("1{s:.4f},{force},{s},{mv}")
    assert open_recording(saved(text)).channel("force").offset_s == 10


@pytest.mark.parametrize(
    ("name", "recorded", "notes"),
    [
        ("biopac", "2025-02-21T11:05:38", []),
        ("labview", "2023-09-21T14:41:45", []),
        ("trigno discover", "2026-09-29T15:50:51", [(0.05, "cough")]),
    ],
)
def test_a_programs_date_and_markers_are_kept(saved, name, recorded, notes):
    recording = open_recording(saved(TABLES[name][0]))
    assert (recording.details.recorded, [note[:2] for note in recording.notes]) == (recorded, notes)


@pytest.mark.parametrize("names", [True, False])
def test_too_many_columns_are_refused_before_they_are_read(saved, monkeypatch, names):
    monkeypatch.setattr(body, "read_rows", None)
    monkeypatch.setattr(body, "_Reader", None)
    header = ",".join(f"ch{k}" for k in range(4097)) + "\n"
    lines = [f"{k / 8000 if not names else 1}," + "1," * 4096 + "2\n" for k in range(50)]
    with pytest.raises(RtscanError, match="4,096 channels"):
        open_recording(saved(header * names + "".join(lines)))


def natus(sweeps, mark=".", settings="Subsampled(kHz)=19.2\n"):
    text = (
        "; Viking v.22\n[1 - Test]\nFirst Name=Ann\nDate of Birth=1970-02-03\nVisit Date=2024-03-05\n"
        "Master Anatomy=Tibialis anterior\n[1.1 - Channel]\nChannel Number=1\nLow(Hz)=20\nHigh(kHz)=10\n"
        f"Sampling Frequency(kHz)=48.0\n{settings}"
    )
    for number, sweep in enumerate(sweeps, 1):
        cells = [f"{value:.3f}".replace(".", mark) for value in sweep]
        wrapped = ",".join(cells[:50]) + ",/\n" + ",".join(cells[50:])
        text += f"[1.1.{number} - Trace Data]\nSweep  Data(mV)<{len(sweep)}>={wrapped}\n"
    return text


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize(("settings", "fs"), [("Subsampled(kHz)=19,2\n", 19_200), ("", 48_000)])
def test_natus_sweeps_are_one_signal_at_the_rate_they_are_stored_at(saved, mark, settings, fs):
    recording = open_recording(saved(natus(MV.reshape(4, -1), mark, settings), "utf-16"))
    (channel,) = recording.channels
    np.testing.assert_allclose(channel.samples(), MV, rtol=1e-6)
    details = recording.details
    assert (channel.fs, details.muscle, details.recorded) == (fs, "Tibialis anterior", "2024-03-05")
    assert (details.highpass_hz, details.lowpass_hz) == (20, 10_000)
    assert "Ann" not in repr(details)
    assert "1970" not in repr(details)


def test_a_natus_sweep_that_lacks_samples_is_cut_short_or_refused(saved, caplog):
    text = natus(MV.reshape(4, -1))
    samples = open_recording(saved(text[:-30])).channels[0].samples()
    np.testing.assert_allclose(samples, MV[: len(samples)], rtol=1e-6)
    assert len(samples) > 1190
    assert "cut short" in caplog.text
    with pytest.raises(RtscanError, match=r"Sweep 1 .* fewer samples"):
        open_recording(saved(text.replace("<300>", "<301>", 1)))


@pytest.mark.parametrize(
    "settings",
    [
        "Sampling Frequency(kHz)=48\nSubsampled(kHz)=10\n",
        "Sampling Frequency(kHz)=48\nSweep Duration(ms)=60\n",
        "Sampling Frequency(Hz)=10000\n",
    ],
    ids=["subsampled", "duration", "in Hz"],
)
def test_each_natus_channel_keeps_its_own_sweeps_and_rate(saved, settings):
    text = "[1 - Test]\n"
    for number, signal in enumerate((MV, -MV), 1):
        text += f"[1.{number} - Channel]\n{settings}"
        for sweep in np.split(signal, 2):
            values = ",".join(f"{value:.3f}" for value in sweep)
            text += f"[1.{number}.1 - Trace]\nSweep  Data(mV)<600>={values[:3]}/\n{values[3:]}\n"
    channels = open_recording(saved(text, "utf-16")).channels
    assert [(c.name, c.fs) for c in channels] == [("Channel 1", 10_000), ("Channel 2", 10_000)]
    np.testing.assert_allclose([c.samples() for c in channels], [MV, -MV], rtol=1e-6)
