"""What a study leaves on the disk and says on the terminal."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import typer

from rtscan.errors import RtscanError
from rtscan.files.figures import ENDINGS, figures_by, remove_outdated
from rtscan.files.outputs import Replaceable, refuse_precious, writing
from rtscan.files.overwriting import OWN_MARK
from rtscan.files.study_table import (
    FAILED,
    WARNING,
    Case,
    check_table,
    is_study_summary,
    write_summary,
    write_table,
)
from rtscan.files.text import printable
from rtscan.measures.pooling import Criteria
from rtscan_app.cli._study_tables import show_differences, show_estimates, show_spreads
from rtscan_app.plurals import counted
from rtscan_app.study import figures
from rtscan_app.study.described import (
    detail_columns,
    in_several_groups,
    of_one_corridor,
    several_muscles,
    spelling_warnings,
    unlike,
    with_one_spelling,
)
from rtscan_app.study.differences import difference_rows, differences
from rtscan_app.study.estimates import estimates, summary_rows
from rtscan_app.study.figures import MOST_GROUPS, group_name, is_study_plot
from rtscan_app.study.forest import MOST_LINES, count_lines, draw_subjects
from rtscan_app.study.inclusion import INCLUDED, in_ascii, with_inclusion
from rtscan_app.study.methods import METHODS, is_methods, methods_paragraph
from rtscan_app.study.plan import Plan
from rtscan_app.study.run import attributed
from rtscan_app.study.summary import MEASURES, MERIT, Group, by_group, spreads, uncalibrated, with_truth

_PLOTS = {
    "measures": (MEASURES, "Dot: the median of a {}'s units, or their mean for counts. Bar: the median dot."),
    "merit": (MERIT, "Dot: a {}. Bar: the mean of all observations for shares, else the median dot."),
}
_MOST_WARNINGS = 10


class Outputs:
    """Checked before any work is done."""

    def __init__(self, table: Path, plot_format: str) -> None:
        check_table(table)
        ending = "." + plot_format.lower().removeprefix(".")
        if ending not in ENDINGS:
            raise RtscanError(f"Plots cannot be {plot_format!r}: choose from png, svg, pdf.")
        self.table, self.journal = table, table.with_suffix(".study")
        self.figures = {name: table.with_suffix(f".{name}{ending}") for name in (*_PLOTS, "subjects")}
        self.summary = table.with_suffix(".summary.csv")
        refuse_precious(self.summary, is_study_summary)
        self.methods = table.with_suffix(".methods.txt")
        refuse_precious(self.methods, is_methods)
        others = (
            path.with_suffix(each) for path in self.figures.values() for each in ENDINGS if each != ending
        )
        self.outdated = figures_by(OWN_MARK, others)
        for path in (*self.figures.values(), *self.outdated):
            if path.exists() and not (table.exists() or self.journal.exists()):
                raise RtscanError(f"{path} exists without its study, so it is kept: choose a new name.")
            refuse_precious(path, is_study_plot)


def say(text: str) -> None:
    print(
        f"rtscan: {printable(text)}", file=sys.stderr, flush=True
    )  # print, which a progress bar makes room for


def say_some(warnings: Sequence[str], where: str) -> None:
    for text in warnings[:_MOST_WARNINGS]:
        say(text)
    if len(warnings) > _MOST_WARNINGS:
        say(f"And {counted(len(warnings) - _MOST_WARNINGS, 'more warning')}{where}.")


def conclude(
    outputs: Outputs, plan: Plan, cases: list[Case], kept: int, noun: str, criteria: Criteria
) -> None:
    cases = [with_inclusion(case, criteria) for case in cases]
    tabled = [case._replace(values=[v for v in case.values if v.measure != METHODS]) for case in cases]
    write_table(outputs.table, plan.columns, tabled, detail_columns(cases, plan.columns))
    remove_outdated(outputs.outdated)
    say_some(_warnings(cases), f" in {outputs.table}")
    respelt = with_one_spelling(cases)
    say_some(spelling_warnings(cases), "")
    say_some([_counted_in_each(*each) for each in in_several_groups(respelt).items()], "")
    say_some([_counted_again(names) for names in of_one_corridor(respelt)], "")
    factors, groups = _grouped(plan, respelt)
    for group in groups:
        if names := unlike(group.cases):
            say(
                f"{group_name(group, factors)} pools recordings that differ in {', '.join(names)}: part them."
            )
    remark = _remark(groups, criteria, noun)
    written = [
        outputs.table,
        *_overviews(outputs, groups, factors, noun, remark),
        *_by_subject(outputs, groups, factors, criteria, remark),
        *_methods(outputs, groups, factors, criteria, noun),
    ]
    if not any(group.cases for group in groups):
        raise RtscanError(f"No {noun} could be analysed: the reasons are above, and in {outputs.table}.")
    failed = {case.recording for case in cases if case.notes(FAILED)}
    analysed = {case.recording for group in groups for case in group.cases}
    sentences = [
        f"{counted(len(analysed), noun)} analysed" + (f", {len(failed)} failed." if failed else "."),
        f"{kept} of {counted(len(plan.steps), 'job')} came from an earlier run." if kept else "",
        remark,
        f"Wrote {', '.join(map(str, written))}.",
        f"Removed {counted(len(outputs.outdated), 'outdated plot')}." if outputs.outdated else "",
    ]
    typer.echo(" ".join(filter(None, sentences)))


def _counted_in_each(subject: str, groups: Sequence[str]) -> str:
    return (
        f"The subject {subject!r} is in the groups {' and '.join(map(repr, groups))}, and counts in each: "
        "unless that is meant, correct the code or the group."
    )


def _counted_again(recordings: Sequence[str]) -> str:
    return (
        f"{' and '.join(recordings)} are of one corridor, so a unit may be counted more than once: "
        "if one is a rescan, leave the other out of the folder or of the table of groups."
    )


def _grouped(plan: Plan, cases: list[Case]) -> tuple[tuple[str, ...], list[Group]]:
    """Different muscles are never pooled."""
    if not several_muscles(cases):
        return plan.factors, by_group(cases, plan.factors, plan.order)
    factors = (*plan.factors, "muscle")
    return factors, [group for group in by_group(cases, factors) if group.cases]


def _remark(groups: list[Group], criteria: Criteria, noun: str) -> str:
    """What the figures rest on."""
    cases = [case for group in groups for case in group.cases]
    sentences = []
    if verdicts := [row.value for case in cases for row in case.values if row.measure == INCLUDED]:
        sentences.append(f"{criteria.stated()} Units included: {verdicts.count(1)} of {len(verdicts)}.")
    nameless = {case.recording for case in cases if not case.labels.get("subject")}
    if nameless and noun == "recording":
        sentences.append(f"No subject is named for {counted(len(nameless), noun)}, so each counts as one.")
    if shared := in_several_groups(cases):
        sentences.append(f"The groups share {counted(len(shared), 'subject')}, so they are not independent.")
    if count := uncalibrated(cases):
        sentences.append(f"Amplitude and area leave out {counted(count, 'uncalibrated recording')}.")
    return " ".join(sentences)


def _overviews(
    outputs: Outputs, groups: list[Group], factors: Sequence[str], noun: str, remark: str
) -> Iterator[Path]:
    for name, (wanted, key) in _PLOTS.items():
        shown = with_truth(groups) if wanted is MERIT else groups
        found, path = spreads(shown, wanted), outputs.figures[name]
        by_subject = wanted is MEASURES and noun == "recording"
        if found:
            show_spreads(shown, factors, found, noun, by_subject)
        if found and len(groups) <= MOST_GROUPS:
            key = key.format("subject" if by_subject else noun)
            figures.plot(path, shown, factors, found, key, remark if wanted is MEASURES else "")
            yield path
        else:
            _discard(path, is_study_plot)
    if len(groups) > MOST_GROUPS:
        say(f"Over {MOST_GROUPS} groups are too many to plot: vary fewer settings, or plot from the table.")


def _by_subject(
    outputs: Outputs, groups: list[Group], factors: Sequence[str], criteria: Criteria, remark: str
) -> Iterator[Path]:
    found, path = estimates(groups), outputs.figures["subjects"]
    if found:
        show_estimates(groups, factors, found)
        apart = differences(groups, factors, found)
        show_differences(groups, factors, apart)
        rows = summary_rows(groups, found, in_ascii(criteria))
        write_summary(outputs.summary, factors, [*rows, *difference_rows(groups, apart, in_ascii(criteria))])
        yield outputs.summary
    else:
        _discard(outputs.summary, is_study_summary)
    wanted = found and any(case.labels.get("subject") for group in groups for case in group.cases)
    if wanted and count_lines(groups) <= MOST_LINES:
        figures.save(path, lambda: draw_subjects(groups, factors, found, remark))
        yield path
        return
    _discard(path, is_study_plot)
    if wanted:
        say(f"Over {MOST_LINES} subjects and groups are too many to plot: plot from {outputs.summary}.")


def _methods(
    outputs: Outputs, groups: list[Group], factors: Sequence[str], criteria: Criteria, noun: str
) -> Iterator[Path]:
    if paragraph := methods_paragraph(groups, factors, criteria, noun):
        with writing(outputs.methods, is_methods) as unfinished:
            unfinished.write_text(paragraph + "\n", encoding="utf-8")
        yield outputs.methods
    else:
        _discard(outputs.methods, is_methods)


def _discard(path: Path, replaceable: Replaceable) -> None:
    """What an earlier run left would belie the table."""
    with contextlib.suppress(OSError, RtscanError):
        refuse_precious(path, replaceable)
        path.unlink()


def _warnings(cases: list[Case]) -> list[str]:
    """One that many recordings share is said once, so that it hides no other."""
    alike: dict[str, dict[str, str]] = {}
    for case in cases:
        for note in case.notes(WARNING):
            alike.setdefault(note.replace(printable(case.recording), ""), {})[case.recording] = attributed(
                case, note
            )
    return [
        first + (f" The same goes for {counted(len(others), 'other')}." if others else "")
        for first, *others in (notes.values() for notes in alike.values())
    ]
