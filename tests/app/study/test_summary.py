import pytest

from rtscan.files.study_table import Case, Value
from rtscan_app.cli._study_tables import show_estimates, show_spreads
from rtscan_app.study.described import (
    in_several_groups,
    of_one_corridor,
    several_muscles,
    spelling_warnings,
    unlike,
    with_one_spelling,
)
from rtscan_app.study.estimates import estimates, summary_rows
from rtscan_app.study.figures import draw, plot
from rtscan_app.study.forest import draw_subjects
from rtscan_app.study.summary import MEASURES, MERIT, AtLeast, by_group, spreads


def case(group, measure, *values):
    return Case("a", {"group": group}, [Value(unit, measure, value) for unit, value in enumerate(values)])


def found(cases, wanted):
    return {shown.measure: column for shown, column in spreads(by_group(cases, ["group"]), wanted).items()}


def test_a_recording_counts_once_and_uncalibrated_amplitudes_not_at_all():
    amplitudes = [case("b", "amplitude_mv", *values) for values in ([1] * 9 + [50], [2], [4, 6])]
    others = [case("b", "amplitude_au", 900), case("a", "phases", 2, 2, 5), case("a", "failed", None)]
    assert found(amplitudes + others, MEASURES) == {
        "amplitude_mv": [([1, 2, 5], 2), None],
        "phases": [None, ([3], 3)],
    }
    assert [len(group.cases) for group in by_group(amplitudes + others, ["group"])] == [4, 1]


def test_shares_are_pooled_by_their_observations_and_errors_by_their_medians():
    muscles = [(1, 1, 1), (0.2, 3, 0.1)]
    cases = [
        Case("m", {"group": ""}, [Value(None, name, *row) for name in ("recovered", "error_total")])
        for row in muscles
    ]
    centres = {name: column[0].centre for name, column in found(cases, MERIT).items()}
    assert centres == pytest.approx({"recovered": 0.4, "error_total": 0.55})


def test_every_recording_is_a_dot_on_its_group_s_line_and_names_stay_text(tmp_path):
    groups = by_group(
        [case(r"$\no$ 対照", "rate_hz", 8), *(case("b", "rate_hz", v) for v in range(5))], ["group"]
    )
    arguments = groups, ["group"], spreads(groups, MEASURES), "", ""
    (panel,) = draw(*arguments).axes
    dots = [point for layer in panel.collections[::2] for point in layer.get_offsets().tolist()]
    assert [(x, round(y)) for x, y in dots] == [(8, 0), *((v, 1) for v in range(5))]
    plot(tmp_path / "plot.svg", *arguments)
    assert r">$\no$ 対照<" in (tmp_path / "plot.svg").read_text("utf-8")


def corridor(subject, *sections, **labels):
    """A negative cross-section stands for an open-ended unit of which that much was seen."""
    units = (
        {"cross_section_mm": abs(mm) + 0.5 * (mm < 0), "seen_mm": abs(mm), "open_ended": int(mm < 0)}
        for mm in sections
    )
    values = [Value(number, *pair) for number, unit in enumerate(units) for pair in unit.items()]
    return Case("a", {"group": "g", "subject": subject, **labels}, values)


def test_corridors_of_one_subject_count_once_and_lower_bounds_do_not_drag_it_down():
    cases = [
        corridor("S1", 4, -1),
        corridor("S1", 5),
        corridor("S1", -2),
        corridor("S2", 3),
        corridor("S3", -1),
    ]
    groups = by_group(cases, ["group"])
    (spread,) = found(cases, MEASURES)["cross_section_mm"]
    assert spread == ([4.5, 3, 1], 3.75) and isinstance(spread.each[2], AtLeast)
    (estimate,) = estimates(groups)["cross_section_mm"]
    assert [subject.name for subject in estimate.counted] == ["S1", "S2"]
    assert estimate.overall.interval() == pytest.approx(
        (3.75 - 12.706 * 0.75, 3.75 + 12.706 * 0.75), abs=1e-3
    )
    (panel,) = draw_subjects(groups, ["group"], estimates(groups), "").axes
    marks = [(line.get_marker(), *line.get_xydata()[0]) for line in panel.lines if len(line.get_xdata()) == 1]
    assert marks == [("D", 3.75, 0), ("o", 4.5, 1), ("o", 3, 2), (">", 1, 3)]


def test_a_group_of_nothing_but_lower_bounds_is_one_itself():
    (estimate,) = estimates(by_group([corridor("S1", -1), corridor("S2", -2)], ["group"]))["cross_section_mm"]
    assert (estimate.overall.mean, estimate.overall.mean_is_bound) == (1.5, True)
    assert estimate.overall.interval() is None


def test_muscles_are_told_apart_but_not_their_spellings_and_unlike_needles_are_noticed():
    cases = [corridor("S1", 4, muscle="Biceps brachii"), corridor("S1", 4, muscle="biceps  brachii")]
    assert not several_muscles(with_one_spelling(cases)) and not unlike(cases)
    cases.append(corridor("S1", 4, muscle="deltoid", needle="monopolar", **{"thresholds.turn_uv": "25"}))
    assert several_muscles(with_one_spelling(cases))
    assert unlike(cases) == ["needle", "thresholds.turn_uv"]


def test_every_n_is_that_of_its_own_figure(capsys):
    def recording(subject, *units):
        values = [Value(number, *pair) for number, unit in enumerate(units) for pair in unit.items()]
        return Case("a", {"group": "g", "subject": subject}, [Value(None, "units", len(units)), *values])

    whole, rateless = {"amplitude_mv": 1, "rate_hz": 8}, {"amplitude_mv": 1}
    excluded = whole | {"included": 0}
    cases = [recording("S1", whole, rateless), recording("S1", excluded)]
    groups = by_group([*cases, recording("S2", rateless), recording("S3", excluded)], ["group"])
    medians, means = spreads(groups, MEASURES), estimates(groups)

    show_spreads(groups, ["group"], medians, "recording", by_subject=True)
    show_estimates(groups, ["group"], means)
    assert [" ".join(line.split()) for line in capsys.readouterr().out.splitlines() if line[:2] == "g "] == [
        "g 4 1.000 1.000 (n = 2) 8.000 (n = 1) 3",
        "g 1.00 (1.00 to 1.00, n = 2) 8.00 (n = 1)",
    ]

    def counts(figure):
        return [[text.get_text() for text in panel.texts] for panel in figure.axes]

    assert counts(draw(groups, ["group"], medians, "", "")) == [["n = 3"], ["n = 2"], ["n = 1"]]
    assert counts(draw_subjects(groups, ["group"], means, "")) == [
        ["n = 2", "2 u.", "1 u.", "0 u."],
        ["n = 1", "1 u.", "0 u.", "0 u."],
    ]
    rows = {row[3]: row[4:7] for row in summary_rows(groups, means, "") if row[1] == "group"}
    assert rows == {"amplitude_mv": (2, 2, 3), "rate_hz": (1, 1, 1)}


def test_two_spellings_are_one_subject_or_group_and_that_is_said():
    cases = [corridor("C01", 4, group="Control"), corridor("c01", 4, group="control "), corridor("C02", 4)]
    respelt = with_one_spelling(cases)
    groups = by_group(respelt, ["group"])
    assert [(*group.labels, len(group.subjects)) for group in groups] == [("Control", 1), ("g", 1)]
    assert [warning.partition(":")[0] for warning in spelling_warnings(cases)] == [
        "'C01' and 'c01' are counted as one subject",
        "'Control' and 'control ' are counted as one group",
    ]
    assert not in_several_groups(respelt)


def test_a_corridor_and_its_rescan_are_noticed_but_not_another_visit_s():
    def session(name, number="1", **labels):
        return corridor("S1", 4, corridor=number, **labels)._replace(recording=name)

    others = [session("may/c", "2"), session("may/d", side="left"), session("june/a"), session("june/a")]
    unnumbered = [session(name, "") for name in "ab"]
    cases = [session("may/a", muscle="Biceps"), session("may/b", muscle="biceps"), *others, *unnumbered]
    assert of_one_corridor(with_one_spelling(cases)) == [["may/a", "may/b"]]
