"""The states of a live scan. Whatever goes wrong ends motion, and only the operator resumes."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from msgspec.structs import replace

from rtscan.errors import RtscanError
from rtscan_drivers.clock import now
from rtscan_drivers.steppers.faults import Cause, StepperFault
from rtscan_nodes.internal import Order, Samples, Vouch
from rtscan_nodes.messages import HALTING, Alarm, Outcome, State
from rtscan_nodes.scanner.drive import Drive, Halt
from rtscan_nodes.scanner.halts import FAULT, Halts
from rtscan_nodes.scanner.returning import Returning

Answer = Callable[[str | None], None]
"""Takes the refusal, or None."""

_REMEDIES = {
    Cause.POSITION_UNKNOWN: "Resume with confirmation, or finish the scan.",
    Cause.REFUSED: "Put the stage back where it was and resume, or finish the scan.",
}
_PASSED = "That no longer holds the scan; resume when you are ready."
_SLEPT = Alarm("sleep", "The computer slept or stalled.", "Check the needle and the subject, then resume.")


class LiveScanner:
    def __init__(self, drive: Drive) -> None:
        self._drive, self.reporter, self._progress = drive, drive.reporter, drive.reporter.progress
        self._holds: dict[str, Alarm] = {}
        """Faults that are still there, and so forbid going on."""
        self._halts = Halts()
        self._return = Returning(drive, self._halt_return)
        self._autostart = drive.plan.autostart
        self._jobs: set[asyncio.Task[None]] = set()
        self._connected = self._going = self._pausing = False
        self._cycle_s = (
            (drive.plan.rig.scan.window_ms + drive.plan.rig.scan.settle_ms) / 1000 / drive.plan.speed
        )

    async def connect(self) -> None:
        await self._drive.connect()
        self._connected = True
        self._return.show()

    def begin(self, fs: float) -> None:
        """All nodes are up."""
        self._drive.fs = fs
        self._estimate_time_left()
        self.reporter.enter(
            "ready", "the signal flows" if self.reporter.recent.stop else "there is no signal yet"
        )
        self._switch_to(self._drive.watch)
        if self._autostart and not self._progress.alarms:
            self._go(None, "by itself", lambda _: None)

    def on_samples(self, block: Samples) -> None:
        self.reporter.recent.add(block)
        self._drive.trim()
        self._return.on_samples()

    def on_vouch(self, route: str, vouch: Vouch) -> None:
        if self._drive.steps:
            self.hold(f"Stop by {route}", vouch.alarm)
            self._drive.stop_routes.vouch(route, vouch.until)
            self._drive.recent.changes.notify()

    def hold(self, key: str, alarm: Alarm | None) -> None:
        """Say that a lasting fault is there, or gone. Its going never restarts the scan."""
        before = self._holds.pop(key, None)
        if alarm:
            self._holds[key] = alarm
            if alarm != before:
                self._halt(alarm)
        elif before and self._progress.state in ("starting", "ready"):
            self._progress.alarms = tuple(each for each in self._progress.alarms if each != before)
        elif before:
            self._progress.alarms = tuple(
                replace(each, remedy=_PASSED) if each == before else each for each in self._progress.alarms
            )

    def on_waking(self) -> None:
        if self._going:
            self._halt(_SLEPT)
        else:
            self._count_halt(FAULT)  # an order from before the sleep does not look its age

    def obey(self, order: Order, answer: Answer) -> None:
        command, state = order.command, self._progress.state
        if command.action in HALTING:
            self._count_halt(order.author)
        match command.action:
            case "stop":
                self._halt(None)
            case "return":
                self._go_back(order)
            case "finish":
                self.end("ended", "by the operator")
            case "pause" if self._return.under_way:
                self._halt(None)
            case "start" | "resume" if self._return.under_way:
                raise RtscanError("The stage is returning; let go of its control first.")
            case "pause" if state == "scanning" and self._progress.moving and self._drive.steps:
                self._pausing = True
            case "pause" if self._going:
                self._rest("paused", "by the operator")
            case "pause" if state in ("paused", "stopped"):
                self.reporter.tell(self._progress)
            case "start" | "resume" if self._going:
                raise RtscanError("The scan is already running.")
            case "start" if state == "ready":
                return self._go(order, "started by the operator", answer)
            case "resume" if state in ("paused", "stopped"):
                return self._go(order, "resumed by the operator", answer)
            case "speed" | "seek":
                raise RtscanError(f"Only a replay can {command.action.replace('speed', 'change speed')}.")
            case _:
                remedy = {
                    "starting": "wait until it is ready",
                    "ready": "start it",
                    "finishing": "begin a new run",
                }
                raise RtscanError(
                    f"Cannot {command.action} a scan that is {state}; {remedy.get(state, 'resume it')}."
                )
        return answer(None)

    def end(self, outcome: Outcome, why: str) -> None:
        if self._progress.state != "finishing":
            self._stop_motor()
            self._return.end(why)
            self._going = False
            self._switch_to(self._drive.close)
            self.reporter.end(outcome, why)

    async def close(self) -> None:
        """After `end`: wait until the last take is told and the port is closed."""
        if self._jobs:
            await asyncio.wait(self._jobs)

    def _stop_motor(self) -> None:
        if self._connected:
            self._drive.stop()

    def _count_halt(self, author: str) -> None:
        self._progress.halted_at = now()
        self._halts.add(author, self._progress.halted_at)

    def _halt(self, alarm: Alarm | None) -> None:
        """Without an alarm, it is the operator's Stop."""
        state = self._progress.state
        if state == "finishing":
            return
        self._stop_motor()
        self._return.end(alarm.what if alarm else "by the operator")
        self._autostart = False
        if alarm:
            self._count_halt(FAULT)
            self.reporter.alarm(alarm)
        if state == "scanning" and self._drive.beyond_reach:
            self.reporter.alarm(self._drive.beyond_reach)
        if state == "starting":
            self.reporter.tell(self._progress)
        elif state == "ready" or (alarm and state == "stopped"):
            self._rest(state, "")
        else:
            self._rest("paused" if alarm else "stopped", alarm.what if alarm else "by the operator")

    def _rest(self, state: State, why: str) -> None:
        self._going = self._pausing = False
        self._switch_to(self._drive.watch)
        self.reporter.enter(state, why)

    def _halt_return(self, why: str) -> None:
        """Without the count, the rest of that hold's orders would set the stage going again."""
        self._count_halt(FAULT)
        if self._return.under_way:
            self._stop_motor()
            self._return.end(why)
            self._rest("ready", "")
        else:
            self.reporter.tell(self._progress)

    def _go_back(self, order: Order) -> None:
        async def go_back() -> None:
            await self._drive.recover(False)
            self._progress.alarms = ()
            await self._return.travel()
            self._count_halt(FAULT)
            self._rest("ready", "")

        if self._return.obey(order, self._going, self._check_holds):
            self._going = True
            self._switch_to(go_back)

    def _check_holds(self) -> None:
        for alarm in self._holds.values():
            raise RtscanError(f"{alarm.what} {alarm.remedy}")

    def _go(self, order: Order | None, why: str, answer: Answer) -> None:
        self._check_holds()
        if self._drive.stage and not self._progress.begun:
            self._drive.stage.check_room(self._drive.plan.step_mm, self._drive.plan.rig.scan.positions - 1)
        if order:
            self._halts.check(order, now())
        answers = [answer]
        failure = "The scan was halted before it went on."

        def answer_once(refusal: str | None) -> None:
            if answers:
                answers.pop()(refusal)

        async def scan() -> None:
            nonlocal failure
            try:
                await self._drive.recover(bool(order and order.command.confirm))
            except StepperFault as fault:
                failure = str(fault)  # told after the halt that it causes, which its hearer so has seen
                raise
            self._halts.clear()
            self._progress.alarms, self._progress.begun = (), True
            self.reporter.enter("scanning", why)
            answer_once(None)
            await self._scan()

        self._going = True
        self._switch_to(scan).add_done_callback(lambda _: answer_once(failure))

    async def _scan(self) -> None:
        while True:
            began, done = now(), self._progress.windows
            if not await self._drive.approach():
                return self.end("finished", "every position is done")
            if self._pausing:
                return self._rest("paused", "by the operator")
            await self._drive.take()
            if self._progress.windows > done:
                self._cycle_s += (now() - began - self._cycle_s) / min(done + 1, 20)
                self._estimate_time_left()

    def _estimate_time_left(self) -> None:
        self._progress.time_left_s = (
            self._drive.plan.rig.scan.positions - self._progress.windows
        ) * self._cycle_s

    def _switch_to(self, job: Callable[[], Coroutine[Any, Any, None]]) -> asyncio.Task[None]:
        """One job has the drive at a time: the one before is cancelled and seen out first."""
        earlier = self._jobs.copy()

        async def run() -> None:
            if earlier:
                await asyncio.wait(earlier)
            try:
                await job()
            except Halt as halt:
                self._halt(halt.alarm)
            except StepperFault as fault:
                remedy = _REMEDIES.get(
                    fault.cause, "Resume once that is put right; the position is read first."
                )
                self._halt(Alarm(fault.cause.value, str(fault), remedy))

        for other in earlier:
            other.cancel()
        task = asyncio.create_task(run())
        self._jobs.add(task)
        task.add_done_callback(self._see_out)
        return task

    def _see_out(self, task: asyncio.Task[None]) -> None:
        self._jobs.discard(task)
        if not task.cancelled() and (error := task.exception()):
            task.get_loop().call_exception_handler({"message": "The scanner failed", "exception": error})
            self.end("failed", f"the scanner failed ({error!r})")
