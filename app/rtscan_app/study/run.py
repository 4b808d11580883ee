"""Seeing a plan through: what the journal holds is kept, and the rest goes to the workers."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing

import msgspec

from rtscan.files.study_journal import Journal
from rtscan.files.study_table import FAILED, Case, Value
from rtscan.files.text import printable
from rtscan_app.study.described import described
from rtscan_app.study.folder import Progress
from rtscan_app.study.jobs import code_digest
from rtscan_app.study.plan import Plan, Step
from rtscan_app.study.work import Outcome, decode

Workers = Callable[[bytes, Sequence[bytes]], Generator[tuple[int, bytes | None], None, None]]
_DIED = "Its workers died, perhaps for lack of memory: run again with fewer --jobs."


def run_plan(
    plan: Plan, journal: Journal, workers: Workers, progress: Progress, say: Callable[[str], None]
) -> tuple[list[Case], int]:
    """Every case in the plan's order, and how many jobs an earlier run had done.

    A failure is not put in the journal, so the next run tries again.
    """
    journal.forget_other_code(code_digest())
    done: dict[int, list[Case]] = {}
    waiting, told, kept = [], set(), 0

    def finish(number: int, cases: list[Case]) -> None:
        done[number] = [described(case, plan.steps[number].details) for case in cases]
        for note in cases[0].notes(FAILED):
            if (line := attributed(cases[0], note)) not in told:
                told.add(line)
                say(line)

    for number, step in enumerate(plan.steps):
        if step.job is None:
            finish(number, step.cases)
        elif stored := journal.get(step.job.key()):
            finish(number, _filled(step, decode(stored)))
            kept += 1
        else:
            waiting.append((number, step.job))
    if waiting:
        requests = [msgspec.msgpack.encode(job) for _, job in waiting]
        title = f"Resuming after {kept} of {kept + len(waiting)}" if kept else "Analysing"
        outcomes = workers(msgspec.msgpack.encode(plan.warm_up), requests)
        with progress(title, len(waiting)) as advance, closing(outcomes):
            for index, answer in outcomes:
                number, job = waiting[index]
                outcome = decode(answer) if answer else Outcome(failure=_DIED)
                if answer and not outcome.failure:
                    journal.put(job.key(), answer)
                finish(number, _filled(plan.steps[number], outcome))
                advance()
    return [case for number in sorted(done) for case in done[number]], kept


def attributed(case: Case, note: str) -> str:
    return note if printable(case.recording) in note else f"{case.recording}: {note}"


def _filled(step: Step, outcome: Outcome) -> list[Case]:
    failed = [[Value(None, FAILED, note=outcome.failure)]] * len(step.cases)
    values = failed if outcome.failure else outcome.values
    return [case._replace(values=own) for case, own in zip(step.cases, values, strict=True)]
