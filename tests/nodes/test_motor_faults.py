"""The operator's commands and the stepper's faults, on the real processes."""

import pytest

from rtscan.files.session import Session
from rtscan_drivers.emulators.grbl import GrblEmulator
from rtscan_nodes import Refused


@pytest.fixture
def scan(scan):
    yield scan
    scan.check_motor()


def slow_move(scan, eventually):
    """Wait until the needle is in mid-step."""
    scan.motor.speed = 0.02
    move = eventually(lambda: [m for m in scan.motor.moves[-1:] if m.end - m.start > 0.5])[0]
    scan.motor.speed = scan.speed
    return move


def test_stop_halts_the_needle_in_mid_step_until_the_operator_resumes(scan, eventually):
    move = slow_move(scan, eventually)
    scan.client.command("stop")
    scan.reach("stopped")
    scan.linger()
    assert scan.motor.withdrawn_mm < move.target_mm
    assert scan.motor.moves[-1].start == move.start
    assert "stopped: by the operator" in scan.stored("state")


def test_pause_lets_the_step_end_and_makes_no_other(scan, eventually):
    move = slow_move(scan, eventually)
    scan.hold()
    scan.linger()
    assert scan.motor.moves[-1] == move
    assert scan.motor.withdrawn_mm == move.target_mm


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("stall", "stall"),
        ("limit", "limit"),
        ("reject", "rejected"),
        ("garble", "garbled"),
        ("lose_reply", "no_reply"),
    ],
)
def test_a_failed_step_pauses_with_its_reason_and_is_never_made_twice(scan, fault, cause):
    scan.motor.inject(fault)
    assert scan.assert_holds(cause).remedy


def test_a_pulled_cable_pauses_and_resume_is_refused_until_it_is_back(scan):
    scan.motor.inject("vanish")
    scan.assert_holds("disconnected")
    with pytest.raises(Refused):
        scan.client.command("resume")
    scan.motor.reappear()


def test_a_reset_at_rest_is_noticed_and_the_depth_is_kept(scan):
    scan.hold()
    scan.motor.reset()
    scan.assert_holds("reset")


def test_commands_that_do_not_fit_are_refused_with_the_reason(scan):
    for action, reason in [("start", "already running"), ("seek", "Only a replay"), ("note", "empty")]:
        with pytest.raises(Refused, match=reason):
            scan.client.command(action)
    with pytest.raises(Refused, match="not a command"):
        scan.client.command("note", "x" * 10_001)


def test_each_reset_in_mid_step_needs_confirmation_of_a_bound_that_holds_and_stays_on_show(bench):
    scan = bench(emulator=GrblEmulator)
    assert not scan.motor.moves
    for moves in (1, 4, 7):
        scan.motor.inject("reset", after_moves=moves)
    scan.go()
    for bound in ("50 µm", "100 µm", "150 µm"):
        scan.assert_holds("reset")
        with pytest.raises(Refused, match=f"lost its count.* within {bound}"):
            scan.client.command("resume")
        assert bound in scan.assert_holds("position_unknown").what
        scan.go(confirm=True)
    scan.until(lambda: any("up to 150 µm deeper" in warning.what for warning in scan.status.warnings))
    scan.advance(3)
    scan.finish()
    with Session(scan.path) as session:
        withdrawn = session.samples(len(session.stream().channels) - 1)
        good = [take for take in session.takes() if not take.spoiled]
    deeper_mm = [9 - withdrawn[take.start] - take.depth_mm for take in good]
    assert min(deeper_mm) > -0.003 and 0.05 < max(deeper_mm) < 0.15
    assert "The needle may be up to 150 µm deeper than stated." in scan.stored("alarm")
    assert all(0 < move.to_mm - move.from_mm < 0.06 for move in scan.motor.moves)
    assert len(scan.motor.moves) <= scan.status.windows
    assert any("confirmed" in text for text in scan.stored("move"))


def test_a_needle_pulled_out_by_hand_spoils_its_window_and_is_not_pushed_back(bench, eventually):
    scan = bench(scan={"window_ms": 10_000})
    scan.go()
    scan.linger(0.1)
    scan.motor.push(0.12)
    scan.assert_holds("mismatch")
    scan.go()
    scan.advance(1)
    scan.finish()
    assert all(move.to_mm >= move.from_mm for move in scan.motor.moves)
    with Session(scan.path) as session:
        assert any("should stand at" in str(take.spoiled) for take in session.takes())
    assert scan.check_windows()[-1].depth_mm < 9 - 0.12
