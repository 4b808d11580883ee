import numpy as np
import pytest
from scipy.io import savemat

from rtscan.errors import RtscanError
from rtscan.files import open_scan, write_scan
from rtscan.model import Scan

EMG = np.random.default_rng(0).normal(size=8000).astype(np.float32)
WINDOWS = {"window_start_s": [0.1, 1.1], "window_stop_s": [1.0, 2.0], "depth_mm": [5, 4.95]}


@pytest.fixture(params=[".npz", ".mat"])
def saved(request, tmp_path):
    def save(**arrays):
        path = tmp_path / f"señal 1{request.param}"
        savemat(path, arrays) if request.param == ".mat" else np.savez(path, **arrays)
        return path

    return save


def layout(scan):
    return scan.starts.tolist(), scan.stops.tolist(), scan.depth_mm.tolist()


@pytest.mark.parametrize("shape", [(-1,), (1, -1), (-1, 1)])
def test_a_continuous_scan_opens_as_a_row_or_a_column_in_any_letter_case(saved, shape):
    scan = open_scan(saved(EMG=EMG.reshape(shape), Fs=4000, **WINDOWS))
    np.testing.assert_array_equal(scan.emg, EMG)
    assert layout(scan) == ([400, 4400], [4000, 8000], [5, 4.95])


@pytest.mark.parametrize(("given", "depths"), [({}, [0.05, 0]), ({"depth_mm": [3, 2]}, [3, 2])])
def test_rows_are_windows(saved, given, depths):
    scan = open_scan(saved(emg=EMG.reshape(2, -1), fs=4000, **given))
    np.testing.assert_array_equal(scan.emg, EMG)
    assert layout(scan) == ([0, 4000], [4000, 8000], depths)


@pytest.mark.parametrize(("window_ms", "starts"), [(750, [0, 3000, 6000]), (900, [0, 3600]), (9000, [0])])
def test_a_plain_recording_is_cut_up_without_loss(saved, window_ms, starts):
    scan = open_scan(saved(emg=EMG, fs=4000), window_ms=window_ms)
    assert layout(scan) == (starts, [*starts[1:], 8000], [0] * len(starts))


@pytest.mark.parametrize("name", ["scan.npz", "scan.MAT"])
def test_a_written_scan_reads_back_with_its_gaps(tmp_path, name):
    emg = np.append(EMG, np.float32("nan"))
    scan = Scan(emg, 23_437.5, np.array([1, 4001]), np.array([3999, 8001]), np.array([2, 1.95]))
    write_scan(tmp_path / name, scan)
    again = open_scan(tmp_path / name)
    np.testing.assert_array_equal(again.emg, emg)
    assert (again.fs, layout(again)) == (scan.fs, layout(scan))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"emg": None}, "holds no emg"),
        ({"fs": None}, "holds no fs"),
        ({"fs": [4000, 4000]}, "has 2 values"),
        ({"fs": 20}, "20 Hz cannot be analysed"),
        ({"fs": "4000"}, "not made of real numbers"),
        ({"emg": EMG * 1j}, "not made of real numbers"),
        ({"emg": np.array([1, None])[:1]}, "Python objects|not made of real numbers"),
        ({"emg": EMG.reshape(-1, 2)}, "4000 × 2"),
        ({"emg": EMG.reshape(2, 2, -1)}, "3 dimensions"),
        ({"depth_mm": None}, "no depth_mm"),
        ({"depth_mm": [1, 2, 3]}, "3 values for 2 positions"),
        ({"depth_mm": [1, np.nan]}, "NaN"),
        ({"window_start_s": None, "window_stop_s": None}, "depths but no windows"),
        ({"window_stop_s": [1000, 2000]}, "Window 0 .* outside the 2 s"),
        ({"window_stop_s": [1, 1.1]}, "Window 1 .* does not stop"),
        ({"window_stop_s": [1.5, 2]}, "Window 1 .* starts before"),
    ],
)
def test_a_wrong_scan_gets_its_cause(saved, changes, message):
    arrays = {"emg": EMG, "fs": 4000, **WINDOWS, **changes}
    with pytest.raises(RtscanError, match=message):
        open_scan(saved(**{name: values for name, values in arrays.items() if values is not None}))


@pytest.mark.parametrize("keep", [0, 100, 20_000])
def test_a_truncated_file_is_called_damaged(saved, keep):
    path = saved(emg=EMG, fs=4000)
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(RtscanError, match=r"is damaged|holds no"):
        open_scan(path)


def record(folder, header, steps, order="<i2", skipped=0):
    (folder / "r.hea").write_bytes(header)
    (folder / "r.dat").write_bytes(bytes(skipped) + np.asarray(steps).astype(order).tobytes())
    return folder / "r.hea"


STEPS = np.arange(1000) - 500


@pytest.mark.parametrize(
    ("header", "options"),
    [
        (b"r 1 4000 1000\nr.dat 16 500/mV\n", {}),
        (b"r 1 4000\rr.dat 61 500/mv\r#gain: 20\r", {"order": ">i2"}),
        (b"r 1 4000 1000\r\nr.dat 16+20 0.5/uV\r\n", {"skipped": 20}),
        ("\ufeffr 1 4000\nr.dat 16 0.5/µV\n# señal\n".encode(), {}),
        ("r 1 4000\nr.dat 16 0.5/µV\n".encode("cp1252"), {}),
        (b"r 1 4000\nr.dat 16 500000(0)/V\n", {}),
    ],
)
def test_a_wfdb_record_gives_millivolts_however_its_header_is_written(tmp_path, caplog, header, options):
    path = record(tmp_path, header, STEPS, **options)
    np.testing.assert_allclose(open_scan(path.with_suffix(".dat")).emg, STEPS / 500, atol=1e-6)
    assert not caplog.text


def test_a_missing_gain_is_pointed_out_and_can_be_given(tmp_path, caplog):
    path = record(tmp_path, b"r 1 4000\nr.dat 16\n", STEPS)
    assert open_scan(path, gain=500).emg[0] == -1
    assert not caplog.text
    assert open_scan(path).emg[0] == -2.5
    assert "states no gain" in caplog.text


@pytest.mark.parametrize(("beside", "expected"), [(0, np.nan), (-30_000, -32.768)])
def test_the_lowest_code_is_a_gap_unless_the_signal_clips(tmp_path, beside, expected):
    path = record(tmp_path, b"r 1 4000\nr.dat 16 1000/mV\n", [*STEPS, beside, -32_768, beside])
    np.testing.assert_allclose(open_scan(path).emg[-2], expected, rtol=1e-6)


def test_one_of_several_channels_must_be_named(tmp_path):
    header = b"r 2 4000\nr.dat 16 1/N 16 0 0 0 0 force\nr.dat 16 500/mV 16 0 0 0 0 needle\n"
    path = record(tmp_path, header, np.column_stack([0 * STEPS, STEPS]))
    assert open_scan(path, channel="needle").emg[0] == open_scan(path, channel="1").emg[0] == -1
    with pytest.raises(RtscanError, match=r"0 \(force\), 1 \(needle\).*--channel"):
        open_scan(path)
    with pytest.raises(RtscanError, match="in N, not volts"):
        open_scan(path, channel="force")


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (b"", "not a WFDB header"),
        (b"hello there", "not a WFDB header"),
        (b"r 1 4000\nother.dat 16\n", r"other\.dat, which is missing"),
        (b"r 1 360\nr.dat 16\n", "360 Hz"),
        (b"r 1 4000 5000\nr.dat 16\n", r"r\.dat is damaged"),
        (b"r 1 4000 10\nr.dat 16\n", "only 10 samples"),
    ],
)
def test_a_wrong_record_gets_its_cause(tmp_path, header, message):
    with pytest.raises(RtscanError, match=message):
        open_scan(record(tmp_path, header, STEPS))


def test_a_matlab_7_3_file_is_told_how_to_be_saved(data):
    with pytest.raises(RtscanError, match="-v7"):
        open_scan(data / "recordings/formats/testhdf5_7.4_GLNX86.mat")
