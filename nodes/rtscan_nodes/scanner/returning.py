"""The one inward move: back to a visit's starting point, before a scan and with the needle out.

It moves at the rig's speed, in steps no longer than its limit. Its beginning, its end and each new refusal
are stored as events of the kind `stage`. One confirmation serves one hold, begun within 30 s in the console
and 20 s in the terminal.
"""

from collections.abc import Callable

from rtscan.errors import RtscanError
from rtscan_nodes.internal import Order
from rtscan_nodes.messages import Stage
from rtscan_nodes.scanner.dead_man_control import DeadManControl
from rtscan_nodes.scanner.drive import Drive
from rtscan_nodes.scanner.needle_out_check import UNITS, NeedleOutCheck

_LAPSED = "nothing more was heard from its control"


class Returning:
    def __init__(self, drive: Drive, halt: Callable[[str], None]) -> None:
        """`halt` stops the motor, for the reason given, and calls `end`."""
        self._drive, self._reporter, self._progress = drive, drive.reporter, drive.reporter.progress
        self._halt = halt
        self._dead_man = DeadManControl(lambda: halt(_LAPSED))
        self._out_check = NeedleOutCheck(drive.recent)
        self._refusal = ""

    @property
    def under_way(self) -> bool:
        return self._dead_man.taken

    @property
    def _out_mm(self) -> float:
        return self._drive.stage.out_mm if self._drive.stage else 0.0

    def obey(self, order: Order, going: bool, check_faults: Callable[[], None]) -> bool:
        """Whether a return begins with this order."""
        begins, state = not self.under_way, self._progress.state
        if not self._drive.stage:
            raise RtscanError("The stage returns only in a visit, with allow_inward = true in [stepper].")
        if self._progress.begun or (going and begins) or state == "finishing":
            raise self._logged(
                "The stage does not return during a scan; finish it and begin the next corridor."
            )
        if begins and state == "ready" and not self._out_mm:
            return False
        try:
            check_faults()
            if state != "ready":
                raise RtscanError("The stage cannot return yet; wait until the rig is ready.")
            if objection := self._out_check.objection:
                raise RtscanError(objection)
            self._dead_man.renew(order, self._progress.halted_at)
        except RtscanError as refusal:
            self._halt(str(refusal))
            raise (self._logged(str(refusal)) if begins else refusal) from None
        if begins:
            self._refusal = ""
            self._reporter.event(
                "stage",
                f"Returning from {self._out_mm:.2f} mm out; the operator confirmed that the needle is out.",
            )
            self.show()
        return begins

    async def travel(self) -> None:
        """One step at a time, each only while the hold is firm."""
        routes = self._drive.stop_routes
        while self._drive.stage and self._out_mm:
            await self._drive.recent.changes.until(lambda: routes.clear)
            if not self._dead_man.firm:
                return self._halt(_LAPSED)
            with routes.step():
                await self._drive.stage.step_back()
            self.show()
        self._dead_man.release()
        self._reporter.event("stage", "The stage is back at the visit's starting point.")
        return self.show()

    def end(self, why: str) -> None:
        if self.under_way:
            self._dead_man.release()
            self._reporter.event("stage", f"The return stopped about {self._out_mm:.2f} mm out: {why}")
            self.show()

    def on_samples(self) -> None:
        if self._progress.state == "ready" and self._out_mm:
            self._out_check.look(self._drive.fs)
            if self.under_way and (objection := self._out_check.objection):
                self._halt(objection)
            self.show()

    def show(self) -> None:
        if not self._drive.stage:
            return
        out_mm = max(round(self._out_mm, 3), 0.001) if self._out_mm else 0.0  # 0 says that it is back
        objection = self._out_check.objection if out_mm else None
        stage = Stage(out_mm, self.under_way, objection, objection == UNITS)
        if stage != self._progress.stage:
            self._progress.stage = stage
            self._reporter.place(None if out_mm else 0.0)
            self._reporter.tell(self._progress)

    def _logged(self, refusal: str) -> RtscanError:
        if refusal != self._refusal:
            self._refusal = refusal
            self._reporter.event("stage", f"A return was refused. {refusal}")
        return RtscanError(refusal)
