import numpy as np
import pytest

from rtscan.errors import RtscanError
from rtscan.files import open_recording, open_scan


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
        ("\r\n r 1 4000,0\r\nR.DAT\t16\t0,5/μV \r\n".encode("utf-16"), {}),
    ],
)
def test_a_wfdb_record_gives_millivolts_however_its_header_is_written(tmp_path, caplog, header, options):
    path = record(tmp_path, header, STEPS, **options)
    np.testing.assert_allclose(open_scan(path.with_suffix(".dat")).emg, STEPS / 500, atol=1e-6)
    assert not caplog.text


@pytest.mark.parametrize("inside", ["señal 1", "old"])
def test_a_record_may_have_any_name_or_have_been_renamed(tmp_path, inside):
    record(tmp_path, f"{inside} 1 4000\n{inside}.dat 16 500/mV 16 0 0 0 0 bíceps 2\n".encode(), STEPS)
    for ending in (".dat", ".hea"):
        path = (tmp_path / f"r{ending}").rename(tmp_path / f"señal 1{ending}")
    assert open_scan(path, channel="bíceps 2").emg[0] == -1


def test_a_missing_gain_is_pointed_out_and_can_be_given(tmp_path, caplog):
    path = record(tmp_path, b"r 1 4000\nr.dat 16\n", STEPS)
    assert open_scan(path, gain=500).emg[0] == -1
    assert not caplog.text
    assert (open_scan(path).emg[0], open_scan(path).amplitude_unit) == (-2.5, "a.u.")
    assert "states no gain" in caplog.text


@pytest.mark.parametrize(("beside", "expected"), [(0, np.nan), (-30_000, -32.768)])
def test_the_lowest_code_is_a_gap_unless_the_signal_clips(tmp_path, beside, expected):
    path = record(tmp_path, b"r 1 4000\nr.dat 16 1000/mV\n", [*STEPS, beside, -32_768, beside])
    np.testing.assert_allclose(open_scan(path).emg[-2], expected, rtol=1e-6)


def test_one_of_several_channels_must_be_named(tmp_path):
    header = b"r 2 4000\nr.dat 16 1/mV 16 0 0 0 0 biceps\nr.dat 16 500/mV 16 0 0 0 0 triceps\n"
    path = record(tmp_path, header, np.column_stack([0 * STEPS, STEPS]))
    assert open_scan(path, channel="triceps").emg[0] == open_scan(path, channel="1").emg[0] == -1
    with pytest.raises(RtscanError, match=r"0 \(biceps\), 1 \(triceps\).*--channel"):
        open_scan(path)
    with pytest.raises(RtscanError, match="no channel 'force'"):
        open_scan(path, channel="force")


def test_channels_may_differ_in_rate_and_baseline(tmp_path):
    header = b"r 2 2000\nr.dat 16x2 500(100)/mV\nr.dat 16 1/N\n"
    path = record(tmp_path, header, np.column_stack([STEPS[::2], STEPS[1::2], STEPS[:500]]))
    recording = open_recording(path)
    assert [(channel.fs, channel.length) for channel in recording.channels] == [(4000, 1000), (2000, 500)]
    np.testing.assert_allclose(recording.scan().emg, (STEPS - 100) / 500, atol=1e-6)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (b"", "is empty"),
        (b"hello there", "not a WFDB header"),
        (b"r 1 4000\nother.dat 16\n", r"other\.dat, which is missing"),
        (b"r 1 360\nr.dat 16\n", "360 Hz"),
        (b"r 1\nr.dat 16\n", "--fs"),
        (b"r 1 4000 10\nr.dat 16\n", "only 10 samples"),
    ],
)
def test_a_wrong_record_gets_its_cause(tmp_path, header, message):
    with pytest.raises(RtscanError, match=message):
        open_scan(record(tmp_path, header, STEPS))
