"""What a study finds, with its jobs run in this process."""

import os
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import edfio
import msgspec
import numpy as np
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import rtscan
from rtscan.curation.edits import Judge, encode
from rtscan.errors import RtscanError
from rtscan.evaluation.against_truth import evaluate
from rtscan.evaluation.experiments import run_trials, trials_by_scan
from rtscan.files import open_scan, write_scan
from rtscan.files.figures import write_figure
from rtscan.files.session.edits import EditLog
from rtscan.files.study_journal import open_journal
from rtscan.files.study_table import write_table
from rtscan.measures import Thresholds, inverted, measure_units
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings
from rtscan_app.cli._main import build
from rtscan_app.study import figures, jobs, local, work


@pytest.fixture
def study(monkeypatch, tmp_path, rows):
    """Runs the command, and gives its outcome with the table's `rows` and the jobs that `ran`."""
    ran = []

    def here(_processes, _warm_up, requests):
        for index in reversed(range(len(requests))):
            ran.append(msgspec.msgpack.decode(requests[index], type=jobs.Job))
            yield index, work.perform(requests[index])

    def study(*arguments, out=tmp_path / "table.csv"):
        ran.clear()
        words = ["study", "-o", str(out), *map(str, arguments)]
        outcome = CliRunner().invoke(build(), words, catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        outcome.rows, outcome.ran, outcome.arguments = rows(out), list(ran), arguments
        return outcome

    monkeypatch.setattr(local, "run_locally", here)
    monkeypatch.setattr(figures, "save", lambda path, *_: path.touch())
    monkeypatch.chdir(tmp_path)
    return study


def values(outcome, measure, **where):
    rows = (row for row in outcome.rows if row["measure"] == measure and where.items() <= row.items())
    return [float(row["value"]) if row["value"] else row["note"] for row in rows]


def names(outcome):
    return sorted(os.fsdecode(job.files[0][0]) for job in outcome.ran)


def test_only_what_changed_is_done_again(study, folder, monkeypatch, tmp_path):
    shutil.rmtree(folder / "patients")
    a, b, broken = "controls/a.scan.npz", "controls/b.scan.npz", "controls/broken.edf"
    first = study(folder, "--method", "phc")
    folder = folder.rename(tmp_path / "moved")
    again = study(folder, "--method", "phc")
    assert (names(first), names(again), again.rows) == ([a, b, broken], [broken], first.rows)
    (folder / broken).unlink()

    before, scan = (folder / b).stat(), open_scan(folder / b)
    (folder / b).unlink()
    write_scan(folder / b, replace(scan, emg=2 * scan.emg))
    os.utime(folder / b, ns=(before.st_atime_ns, before.st_mtime_ns))
    louder = study(folder, "--method", "phc")
    assert names(louder) == [b]
    assert max(values(louder, "amplitude_mv", recording=b)) == pytest.approx(
        2 * max(values(first, "amplitude_mv", recording=b))
    )

    (folder / "controls/a.truth.npz").write_bytes(b"spoilt")
    untrue = study(folder, "--method", "phc")
    assert names(untrue) == [a]
    assert "has no figures of merit" in untrue.stderr and values(untrue, "units", recording=a)
    assert not (tmp_path / "table.merit.png").exists()

    (folder / a).unlink()
    both = study(folder, "--method", "phc,ctu")
    assert [job.changes for job in both.ran] == [{"method": "ctu"}]
    assert {(row["recording"], row["method"]) for row in both.rows} == {(b, "phc"), (b, "ctu")}
    for change in ("--set turn_uv=25", "--invert", "--smooth", "--unit uV"):
        assert names(study(folder, "--method", "phc", *change.split())) == [b]
    monkeypatch.setattr(jobs, "code_digest", lambda: "an upgrade")
    assert names(study(folder, "--method", "phc")) == [b]


def test_a_table_of_groups_labels_files_and_says_how_to_read_each(study, folder):
    (folder / "Groups.csv").write_text(
        "File;Group;Age;Unit;Invert\nraw;ELA;61;µV;yes\ncontrols\\B.scan.npz;sano;40\nlost.edf;ELA;55\n",
        "utf-16",
    )
    outcome = study(folder, "--method", "phc", "--set", "turn_uv=25", out=folder / "table.csv")
    assert list(dict.fromkeys(tuple(row.values())[:3] for row in outcome.rows)) == [
        ("patients/raw.scan.npz", "ELA", "61"),
        ("controls/b.scan.npz", "sano", "40"),
        ("lost.edf", "ELA", "55"),
    ]
    result = inverted(rtscan.analyze(folder / "patients/raw.scan.npz", unit="uV", method="phc"))
    expected = measure_units(result, Thresholds(turn_uv=25))
    for measure in ("amplitude_mv", "turns", "rise_time_ms"):
        assert values(outcome, measure, group="ELA") == [row[measure] for row in expected] != []
    assert "check its name" in values(outcome, "failed")[0]
    assert "patients/c.scan.npz is not in the table of groups" in outcome.stderr
    assert "table.csv" not in study(folder, "--method", "phc", out=folder / "table.csv").stderr


def test_a_session_gives_the_result_that_it_holds_unless_settings_are_given(study, original, tmp_path):
    (tmp_path / "in").mkdir()
    source, session = original / "controls/a.scan.npz", tmp_path / "in/a.rtscan"
    CliRunner().invoke(build(), ["analyze", str(source), "-o", str(session), "--method", "fphc"])
    held = study("in", "--fs", 5000)
    assert values(held, "firings") == [
        len(unit.firings) for unit in rtscan.open_session(session).result.units
    ]
    assert "other than the defaults" in held.stderr
    assert not study("in", "--fs", 5000).ran
    shutil.copy(source, tmp_path / "in/a.npz")
    afresh = study("in", "--method", "phc")
    assert values(afresh, "firings", recording="a.rtscan") == values(afresh, "firings", recording="a.npz")
    assert values(afresh, "firings", recording="a.rtscan") != values(held, "firings")
    assert "counted twice" in afresh.stderr


def test_a_session_that_was_cut_off_is_read_once_and_for_all_and_a_lost_review_is_told(
    study, original, tmp_path
):
    (tmp_path / "in").mkdir()
    source = original / "controls/a.scan.npz"
    CliRunner().invoke(build(), ["analyze", str(source), "-o", "a.rtscan", "--method", "phc"])
    with closing(sqlite3.connect("a.rtscan", isolation_level=None)) as writer:
        writer.execute("PRAGMA journal_mode = WAL")
        writer.execute("INSERT INTO edits (time, edit) VALUES (0, '{}')")
        for name in ("a.rtscan", "a.rtscan-wal"):
            shutil.copy(name, "in")
    outcome = study("in", "--method", "phc,ctu")
    assert len(values(outcome, "units")) == 2
    assert "without its review" in outcome.stderr
    assert not study("in", "--method", "phc,ctu").ran


def test_subjects_and_criteria_cost_no_analysis_and_reach_table_and_summary(study, folder, tmp_path, rows):
    first = study(folder / "patients", "--method", "phc", "--unit", "mV")
    assert "No subject is named for 3 recordings" in first.stdout and "subject" not in first.rows[0]
    assert not (tmp_path / "table.subjects.png").exists()
    (tmp_path / "g.csv").write_text("file,group,Subject,side\nc,ALS,A1,L\nd,ALS,A1,Left\nraw,ALS,A2,\n")
    least = np.median(values(first, "amplitude_mv", recording="c.scan.npz"))
    flags = "--groups", "g.csv", "--muscle", "biceps", "--side", "right", "--min-amplitude-uv", 1000 * least
    outcome = study(*first.arguments, *flags)
    assert not outcome.ran and (tmp_path / "table.subjects.png").exists()
    header = (tmp_path / "table.csv").read_bytes().splitlines()[0]
    assert header.startswith(b"recording,group,Subject,side,method,unit,measure,value,")
    assert header.endswith(b",share_at_one,note,subject,muscle")
    assert not study(*outcome.arguments).ran  # a table that ends in details is still known as a study's
    assert {(row["subject"], row["muscle"], row["side"]) for row in outcome.rows} == {
        ("A1", "biceps", "L"),
        ("A1", "biceps", "Left"),
        ("A2", "biceps", "right"),
    }
    sizes = np.array(values(outcome, "amplitude_mv", subject="A1"))
    included = np.array(values(outcome, "included", subject="A1"), bool)
    assert 0 < included.sum() < len(sizes) and sizes[included].min() > sizes[~included].max()
    summary = rows(tmp_path / "table.summary.csv")
    group, a1, a2 = (row for row in summary if row["measure"] == "amplitude_mv")
    assert (group["subjects"], group["recordings"], a1["subject"]) == ("2", "3", "A1")
    assert float(a1["mean"]) == pytest.approx(sizes[included].mean())
    assert float(group["mean"]) == pytest.approx((float(a1["mean"]) + float(a2["mean"])) / 2)
    assert "amplitude at least" in group["criteria"]


def test_a_session_brings_its_details_and_review_and_so_does_its_dataset(study, original, tmp_path):
    (tmp_path / "in").mkdir()
    session = tmp_path / "in/a.rtscan"
    words = ["analyze", str(original / "controls/a.scan.npz"), "-o", str(session), "--method", "phc"]
    CliRunner().invoke(build(), [*words, "--subject", "S1", "--muscle", "biceps", "--invert"])
    numbers = [unit.id for unit in rtscan.open_session(session).result.units]
    EditLog(session).append([encode(Judge(unit=numbers[0], verdict="accepted"))], 0)
    held = study("in", "--accepted-only")
    assert values(held, "accepted") == values(held, "included") == [1] + [0] * (len(numbers) - 1)
    assert values(held, "edited") == [0] * len(numbers)
    assert {(row["subject"], row["polarity"]) for row in held.rows} == {("S1", "inverted")}
    expected = [row["rise_time_ms"] for row in measure_units(rtscan.open_session(session).result)]
    assert values(held, "rise_time_ms") == values(study("in", "--invert"), "rise_time_ms") == expected

    exported = CliRunner().invoke(
        build(), ["export", "in", "--bids", "-o", "dataset"], catch_exceptions=False
    )
    assert exported.exit_code == 0, exported.output
    back = study("dataset", "--accepted-only")
    cells = "group", "subject", "muscle", "unit", "measure", "value"
    assert [[row[cell] for cell in cells] for row in back.rows] == [
        [row[cell] for cell in cells] for row in held.rows
    ]


def test_a_subject_in_two_groups_is_pointed_out_however_it_is_spelt(study, folder, tmp_path, rows):
    (tmp_path / "g.csv").write_text("file,group,subject\na,Control,C01\nb,control,C02\nc,ALS,c01\n")
    outcome = study(folder, "--groups", "g.csv", "--method", "phc")
    assert "'Control' and 'control' are counted as one group" in outcome.stderr
    assert "The subject 'C01' is in the groups 'Control' and 'ALS'" in outcome.stderr
    assert "The groups share 1 subject" in outcome.stdout
    summary = rows(tmp_path / "table.summary.csv")
    of_groups = (row for row in summary if (row["level"], row["measure"]) == ("group", "rate_hz"))
    assert [(row["group"], row["subjects"]) for row in of_groups] == [("Control", "2"), ("ALS", "1")]
    assert {row["subject"] for row in outcome.rows} == {"C01", "C02", "c01"}


def test_an_earlier_run_s_plots_of_another_format_go_and_nobody_else_s(study, tmp_path):
    for name in ("table.measures.svg", "table.subjects.pdf", "other.measures.svg"):
        write_figure(tmp_path / name, Figure((1, 1)))
    Figure((1, 1)).savefig("table.measures.pdf")
    short = ["--simulate", "--muscles", 1, "--method", "phc", "--set", "positions=4", "--fs", 8000]
    with pytest.raises(RtscanError, match="exists without its study"):
        study(*short)
    write_table(tmp_path / "table.csv", (), [])
    assert "Removed 2 outdated plots." in study(*short).stdout
    left = {path.name for path in tmp_path.iterdir() if path.suffix in (".svg", ".pdf")}
    assert left == {"table.measures.pdf", "other.measures.svg"}


def test_a_hospital_s_number_is_in_none_of_a_study_s_files(study, original, tmp_path):
    (tmp_path / "in").mkdir()
    emg = open_scan(original / "controls/a.scan.npz").emg[:20_000]
    signal = edfio.EdfSignal(emg.astype(float), 10_000, label="EMG", physical_dimension="mV")
    edfio.Edf([signal], patient=edfio.Patient(code="MRN4711", sex="F"), annotations=[]).write("in/a.edf")
    CliRunner().invoke(build(), ["analyze", "in/a.edf", "-o", "in/b.rtscan", "--method", "phc"])
    assert rtscan.open_session("in/b.rtscan").details.free["header.patient code"] == "MRN4711"
    with open_journal(tmp_path / "table.study") as of_an_earlier_release:
        of_an_earlier_release.put("a job", b"MRN4711")
    outcome = study("in", "--method", "phc")
    assert {(row["recording"], row["free.header.sex"]) for row in outcome.rows} == {
        ("a.edf", "F"),
        ("b.rtscan", "F"),
    }
    assert not [path for path in tmp_path.glob("table.*") if b"MRN4711" in path.read_bytes()]


def test_a_grid_tries_every_combination_on_the_same_muscles(study):
    grid = "--simulate --seed 4 --set preset=healthy,myopathic --set positions=16 --step-um 150 --fs 8000"
    outcome = study(*grid.split(), "--method", "phc", "--method", "fphc", "--muscles", 1)
    cells = [(row["preset"], row["method"]) for row in outcome.rows if row["measure"] == "units"]
    assert cells == [(preset, method) for preset in ("healthy", "myopathic") for method in ("phc", "fphc")]
    scan, truth = simulate_scan(
        MuscleSettings(preset="myopathic", seed=4), positions=16, step_um=150, fs=8000
    )
    expected = np.mean(evaluate(scan, truth, rtscan.analyze(scan, method="phc"))["completeness"])
    assert values(outcome, "completeness", preset="myopathic", method="phc", recording="muscle 4") == [
        expected
    ]
    assert [job.muscle.seed for job in study(*grid.split(), "--method", "phc", "--muscles", 2).ran] == [5, 5]


def test_the_thesis_runs_through_it(study, monkeypatch):
    monkeypatch.setattr(jobs, "run_trials", lambda seed, trials: run_trials(seed, trials, positions=3))
    outcome = study("--thesis", "--muscles", 1)
    assert len({(row["experiment"], row["prototypes"], row["variant"]) for row in outcome.rows}) == 36
    trials = trials_by_scan()[1]
    (figures,) = run_trials(0, trials, positions=3)
    assert values(outcome, "train_count_accuracy", variant=trials[0].variant) == [
        np.mean(figures["train_count_accuracy"])
    ]


def test_a_fault_in_one_analysis_or_a_file_changed_under_it_is_that_file_s_failure(
    study, folder, monkeypatch
):
    def faulty(*_):
        (folder / "patients/c.scan.npz").write_bytes(b"being copied")
        raise IndexError("oops")

    monkeypatch.setattr(jobs.analysis, "analyze_scan", faulty)
    with pytest.raises(RtscanError, match="No recording could be analysed"):
        study(folder / "patients")
    table = folder.with_name("table.csv").read_text()
    assert table.count("IndexError (oops)") == 2
    assert ",c.scan.npz changed while the study ran" in table.replace('"', "")


def test_real_records_are_grouped_by_patterns(study, data, tmp_path):
    (tmp_path / "groups.csv").write_text("file,group\nN2001C01*,control\nN2001A01*,ALS\n")
    outcome = study(data / "recordings/emglab", "--groups", "groups.csv", "--invert", "--method", "phc")
    assert names(outcome) == ["N2001A01BB05.hea", "N2001C01BB56.hea"]
    assert "same goes for 1 other." in study(*outcome.arguments, "--unit", "V").stderr
    assert all(4 < np.median(values(outcome, "rate_hz", group=group)) < 20 for group in ("control", "ALS"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "one kind"),
        (". --thesis", "one kind"),
        (".", "holds no recording"),
        ("nowhere", "does not exist"),
        (". --muscles 3", "--muscles does not apply"),
        (". --set preset=clinic", "use it with --simulate"),
        ("--thesis -o table.xlsx", ".csv"),
        ("--thesis -o other.csv", "other.merit.png exists without its study"),
        ("--thesis --method ctu", "--method does not apply"),
        ("--thesis --plot-format doc", "png, svg, pdf"),
        ("--thesis --muscles 5000", "limit"),
        ("--thesis --scheduler 8786", "tcp://HOST:8786"),
        ("--thesis --scheduler 127.0.0.1:1 --jobs 2", "--jobs does not apply"),
        ("--thesis --accepted-only", "--accepted-only does not apply"),
        (". --min-confidence 90", "give 0 to 1"),
        ("--simulate --invert", "--invert does not apply"),
        ("--simulate --subject S1", "--subject does not apply"),
        ("--simulate --gain 2", "--gain does not apply"),
        ("--simulate --set contraction=3", "nearest is 'contraction_percent'"),
        ("--simulate --set preset=healthy,sick", "choose from healthy"),
        ("--simulate --set positions=0", "positions cannot be"),
        ("--simulate --set turn_uv=nan", "turn_uv cannot be"),
        ("--simulate --set d_max", "gives no value"),
        ("--simulate --method track,best", "choose from track"),
    ],
)
def test_mistakes_get_their_cause_before_any_work(study, tmp_path, arguments, cause):
    (tmp_path / "other.merit.png").write_text("somebody's")
    with pytest.raises(RtscanError, match=cause):
        study(*arguments.split())
    assert [path.name for path in tmp_path.iterdir()] == ["other.merit.png"]


def test_kept_sessions_are_reviewed_and_studied_again(study, folder, tmp_path):
    for name in ("controls/broken.edf", "controls/a.scan.npz", "patients/raw.scan.npz"):
        (folder / name).unlink()
    first = study(folder, "--method", "phc", "--keep", tmp_path / "kept")
    assert first.rows == study(folder, "--method", "phc", out=tmp_path / "plain.csv").rows
    kept = tmp_path / "kept" / "patients" / "c.rtscan"
    EditLog(kept).append([encode(Judge(unit=rtscan.read_result(kept).units[0].id, verdict="rejected"))], 0)
    again = study(folder, "--method", "phc", "--keep", tmp_path / "kept")
    (before,), (after,) = (values(each, "units", recording="patients/c.scan.npz") for each in (first, again))
    assert after == before - 1
    methods = (tmp_path / "table.methods.txt").read_text("utf-8")
    assert f"rtscan {rtscan.__version__}, using the method “phc” with its default settings" in methods
    assert (
        f"patients: 2 subjects, 2 recordings, {sum(values(again, 'units', group='patients')):.0f} units"
        in methods
    )

    words = ["analyze", str(folder), "-o", str(tmp_path / "kept"), "--method", "phc"]
    (tmp_path / "kept" / "controls" / "b.rtscan").unlink()
    assert "Of 3 recordings, 1 got a session" in CliRunner().invoke(build(), words).output
    refused = CliRunner().invoke(build(), [*words[:-1], "ctu"])
    assert (refused.exit_code, refused.output.count("is never replaced")) == (1, 3)
    assert rtscan.read_result(kept).rejected
