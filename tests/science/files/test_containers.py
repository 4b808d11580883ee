"""What holds for every format."""

import shutil

import numpy as np
import pytest
import soundfile
from lab_files import CONTAINERS, STEPS_PER_MV

from rtscan.errors import RtscanError
from rtscan.files import guards, open_recording, open_scan

FS = 10_000
STEPS = np.rint(np.random.default_rng(0).normal(0, 300, 2 * FS)).astype(np.int64)
EMG = (STEPS / STEPS_PER_MV).astype(np.float32)


@pytest.fixture(scope="module", params=CONTAINERS)
def written(request, tmp_path_factory):
    write, options = CONTAINERS[request.param]
    path = tmp_path_factory.mktemp("formats") / request.param
    write(path, STEPS, FS)
    return path, options | ({"fs": FS} if path.suffix == ".npy" else {})


@pytest.fixture
def copy(written, tmp_path):
    """The file to open, the file with its samples, and the options, in a folder with an awkward name."""
    path, options = written
    path = shutil.copytree(path.parent, tmp_path / "año [1] #2") / path.name
    return path, path.with_suffix(".dat") if path.suffix == ".hea" else path, options


def test_every_container_gives_the_same_scan(copy, caplog):
    path, _, options = copy
    scan = open_scan(path.rename(path.with_suffix(path.suffix.upper())), **options)
    np.testing.assert_array_equal(scan.emg, EMG, strict=True)
    assert (scan.fs, scan.amplitude_unit, scan.stops.tolist()) == (FS, "mV", [7500, 15_000, 20_000])
    assert not caplog.text


def test_a_schedule_makes_a_scan_of_any_of_them(written):
    scan = open_scan(written[0], **written[1], window_ms=500, move_ms=30, step_um=100, start_s=0.1)
    assert (scan.starts.tolist(), scan.stops.tolist()) == (
        [1000, 6300, 11_600, 16_900],
        [6000, 11_300, 16_600, 20_000],
    )
    assert scan.depth_mm.tolist() == [0.3, 0.2, 0.1, 0]


def test_a_truncated_file_gives_what_it_holds_and_nothing_else(copy, caplog):
    path, samples, options = copy
    data = samples.read_bytes()
    keep = len(data) * 4 // 5
    samples.write_bytes(data[: data.index(b"\n", keep) + 4 if path.suffix in (".csv", ".txt") else keep])
    emg = open_scan(path, **options).emg
    assert len(EMG) * (0.5 if path.suffix in (".edf", ".bdf", ".mat") else 0.75) <= len(emg) < len(EMG)
    np.testing.assert_array_equal(emg, EMG[: len(emg)])
    assert "cut short" in caplog.text


@pytest.mark.parametrize(("subtype", "gain"), [("PCM_16", 2**12), ("PCM_24", 2**20), ("FLOAT", 1 / 8)])
def test_a_wav_file_whose_recorder_crashed_opens_in_its_own_steps(tmp_path, subtype, gain, caplog):
    soundfile.write(tmp_path / "a.wav", EMG / 8, FS, subtype)
    data = bytearray((tmp_path / "a.wav").read_bytes())
    for field in (4, data.index(b"data") + 4):
        data[field : field + 4] = bytes(4)
    (tmp_path / "a.wav").write_bytes(data)
    np.testing.assert_allclose(open_scan(tmp_path / "a.wav", gain=gain).emg, EMG, atol=3e-4)
    assert "cut short" in caplog.text


def test_a_damaged_file_opens_or_gets_a_sentence(copy):
    path, _, options = copy
    data, random = path.read_bytes()[:30_000], np.random.default_rng(1)
    refusals = []
    for trial in range(12):
        damaged = np.frombuffer(data, np.uint8).copy()
        damaged[random.integers(0, min(len(data), 700), 4)] = random.integers(0, 256, 4)
        path.write_bytes(damaged.tobytes() if trial % 3 else data[: trial * 17])
        try:
            open_scan(path, **options)
        except RtscanError as error:
            refusals.append(str(error))
    assert refusals
    assert all("\n" not in refusal and refusal.endswith(".") for refusal in refusals)


@pytest.mark.parametrize(("limit", "message"), [("MOST_BYTES", "GiB"), ("MOST_SAMPLES", "samples a channel")])
def test_a_file_past_a_limit_is_refused(written, monkeypatch, limit, message):
    monkeypatch.setattr(guards, limit, 15_000)
    with pytest.raises(RtscanError, match=message):
        open_recording(written[0], **written[1])


@pytest.mark.parametrize(
    ("name", "outcome"),
    [
        ("Ramp_Piece.smr", (20_000, 119_300, "mV")),
        ("pulse_1.wav", (44_100, 94_208, "a.u.")),
        ("../emglab/R00108_6.hea", (10_000, 60_000, "a.u.")),
        ("../emglab/N2001A08BB04.bin", (23_437.5, 262_124, "mV")),
        ("../physionet/emg_myopathy.hea", (4000, 110_337, "mV")),
        ("SC4001EC-Hypnogram.edf", "no signal, only annotations"),
        ("clock_resets.xdf", "too low"),
        ("empty_streams.xdf", "1 Hz, too low"),
        ("minimal.xdf", "10 Hz, too low"),
        ("labchart_file.example.txt", "100 Hz, too low"),
        ("test-8000Hz-le-3ch-5S-24bit.wav", "only 5 samples"),
        ("test_generator.bdf", "1000 Hz, too low"),
        ("test_utf8.edf", "128 Hz, too low"),
        ("testhdf5_7.4_GLNX86.mat", "no signal"),
        ("teststruct_7.4_GLNX86.mat", "no signal"),
    ],
)
def test_other_programs_files_open_or_say_why_not(data, name, outcome):
    recording = open_recording(data / "recordings/formats" / name)
    if isinstance(outcome, str):
        with pytest.raises(RtscanError, match=outcome):
            recording.scan()
    else:
        scan = recording.scan()
        assert (scan.fs, len(scan.emg), scan.amplitude_unit) == outcome
        assert np.isfinite(scan.emg).all()
