"""What the keys do. Stopping takes one key; whatever moves the needle or ends the scan takes two.

Text that was not pressed key by key can only halt the needle, or go into a line that is being typed.
"""

import math
from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol

from rtscan_app.cli._hold import KeyHold
from rtscan_app.cli._keyboard import BACKSPACE, ENTER, ESCAPE, LEFT, RIGHT
from rtscan_app.cli._pasting import QUIET_S, Origin
from rtscan_app.cli._requests import RequestQueue
from rtscan_app.console.overview import OperatorRequest
from rtscan_drivers.clock import now
from rtscan_nodes import Picture
from rtscan_nodes.messages import MAX_NOTE, Action, Command

_SEEK_S = 10.0
_HALTS: dict[str, Action] = {"p": "pause", "q": "stop"}
_LIVE_KEYS = "Space STOP   g go   p pause   n note   q finish"
_EXTERNAL_KEYS = "Space hold (stop the needle in the software that moves it)   g go   n note   q finish"
_HOLD_KEYS = "Hold i down to return the stage. Letting go stops it, and any other key ends this."
_IGNORED = "Pasted or hurried text was ignored. Wait a moment, then press the keys one by one."
_REPLAY_KEYS = "Space pause   g play   ← → seek   + - speed   n note   q quit"


class Run(Protocol):
    def command(self, command: Command) -> Future[str | None]: ...


class Operator:
    def __init__(self, run: Run, picture: Picture, requests: RequestQueue | None = None) -> None:
        self.leaving = False
        self._run, self._picture, self._requests = run, picture, requests
        self._note: str | None = None
        """The line being typed: a note, or else a detail."""
        self._typing_detail = False
        self._described = ""
        """The session of that detail, whose scan may end while it is typed."""
        self._hold: KeyHold | None = None
        self._question: tuple[str, Callable[[], None]] | None = None
        self._refusal = ""
        self._ignored = False
        self._word_s = -math.inf
        """When the newest key of a word came. A letter that is no command begins one."""

    def prompt(self) -> str:
        external = self._picture.setup and self._picture.setup.stepper == "external"
        if self._note is not None:
            escape = "holds the scan" if external else "STOPS the needle"
            what = "Detail, as muscle=deltoid" if self._typing_detail else "Note"
            return f"{what} (Enter stores it, Esc {escape}): {self._note}▏"
        if self._question:
            return self._question[0]
        if self._hold and self._hold.valid:
            return _HOLD_KEYS
        refusal = _IGNORED if self._ignored else self._refusal
        if self._picture.status.playback:
            return f"{refusal}\n{_REPLAY_KEYS}".strip()
        keys = _EXTERNAL_KEYS if external else _LIVE_KEYS
        if self._picture.status.outcome:
            keys = "c next corridor   n note   q end the visit" if self._in_visit else "n note   q quit"
        elif (stage := self._picture.status.stage) and stage.out_mm:
            keys += "   r return the stage"
        if self._requests:
            keys += "   d detail"
        return f"{refusal}\n{keys}".strip()

    def press(self, key: str, origin: Origin = "pressed") -> None:
        if now() - self._word_s < QUIET_S:  # a slow paste, or a note typed without its n
            self._word_s, origin = now(), "rushed"
        if key.lower() == "i" and self._note is None and self._hold:
            if origin == "pressed":
                self._hold.press()  # once that hold is over, the key's repeats do nothing and hide no refusal
            return
        hold, self._hold = self._hold, None
        if hold:
            hold.let_go()
        question, self._question, self._refusal = self._question, None, ""
        self._ignored &= origin != "pressed"
        if key == ESCAPE or (self._note is None and key.lower() in (" ", "s")):
            self._send(Command("stop"))
        elif self._note is not None:
            self._type(self._note, " " if origin == "pasted" and key.isspace() else key)
        elif origin != "pressed":
            self._ignored = True
            if halt := _HALTS.get(key.lower()):
                self._send(Command(halt))
        elif question and key == ENTER:
            question[1]()
        elif not self._choose(key if len(key) > 1 else key.lower()) and key.isalpha() and not question:
            self._word_s = now()

    @property
    def _in_visit(self) -> bool:
        return bool(self._requests and self._requests.overview.visit)

    def _type(self, note: str, key: str) -> None:
        if key == ENTER:
            self._note = None
            name, equals, value = note.partition("=")
            if self._typing_detail and not equals:
                self._refusal = "Write a detail as NAME=VALUE."
            elif self._typing_detail and name.strip() == "protocol":
                self._ask(OperatorRequest("describe", self._described, protocol=value.strip()))
            elif self._typing_detail:
                self._ask(OperatorRequest("describe", self._described, {name.strip(): value}))
            elif self._picture.status.state == "starting":  # a run that ends now leaves no session
                self._refusal = "Nothing is recorded yet; give the note again once the run is ready."
            elif note.strip():
                self._send(Command("note", note))
        elif key == BACKSPACE:
            self._note = note[:-1]
        elif key.isprintable():
            self._note = (note + key)[:MAX_NOTE]

    def _choose(self, key: str) -> bool:
        """Whether the key is a command."""
        status = self._picture.status
        playback = status.playback
        if key == "n" or (key == "d" and self._requests):
            self._note, self._typing_detail = "", key == "d"
            self._described = self._requests.overview.current.session if self._requests else ""
        elif key == "r" and status.stage and status.stage.out_mm:
            self._offer_return(status.halted_at)
        elif key == "r" and not playback:
            self._refusal = (
                "The stage returns only before a visit's corridor, if it is out and allow_inward is set."
            )
        elif key == "c" and self._in_visit:
            self._ask(OperatorRequest("next"))
        elif key == "q" and self._in_visit and (status.outcome or status.state in ("starting", "ready")):
            self._send(Command("stop"))
            self._question = (
                "Enter ends the visit; any other key does not.",
                lambda: self._ask(OperatorRequest("end")),
            )
        elif key == "p":
            self._send(Command("pause"))
        elif key == "q" and (playback or status.outcome or status.state == "starting"):
            self._leave()
        elif key == "q":
            self._send(Command("stop"))
            self._question = "Enter ends the scan for good; any other key keeps it.", self._leave
        elif key == "g" and playback:
            self._send(Command("resume"))
        elif key == "g":
            unsure = any(alarm.cause == "position_unknown" for alarm in status.alarms)
            action: Action = "resume" if status.state in ("paused", "stopped") else "start"
            go = Command(action, confirm=unsure, seen=status.halted_at)
            what = "confirms the position and sets" if unsure else "sets"
            self._question = (
                f"Enter {what} the needle moving; any other key does not.",
                lambda: self._send(go),
            )
        elif playback and key in (LEFT, RIGHT):
            self._send(
                Command("seek", value=max(0.0, playback.at_s + (_SEEK_S if key == RIGHT else -_SEEK_S)))
            )
        elif playback and key in ("+", "-"):
            self._send(Command("speed", value=min(playback.speed, 1024) * (2 if key == "+" else 0.5)))
        else:
            return False
        return True

    def _offer_return(self, seen: float) -> None:
        def go_on() -> None:
            self._run.command(Command("return", confirm=True, seen=seen)).add_done_callback(on_answer)

        def on_answer(answer: Future[str | None]) -> None:
            if self._hold and self._hold.valid and (refusal := answer.result()):
                self._refusal = refusal
                self._hold.let_go()

        def confirm() -> None:
            self._hold = KeyHold(go_on, lambda: self._run.command(Command("stop")))

        self._question = (
            "Is the needle OUT of the subject? Enter confirms it; any other key does not.",
            confirm,
        )

    def _ask(self, ask: OperatorRequest) -> None:
        def show(refusal: str | None) -> None:
            self._refusal = refusal or ""

        if self._requests:
            self._requests.ask(ask, show)

    def _leave(self) -> None:
        self.leaving = not self._in_visit
        self._send(Command("finish"))

    def _send(self, command: Command) -> None:
        self._run.command(command).add_done_callback(self._on_answer)

    def _on_answer(self, answer: Future[str | None]) -> None:
        self._refusal = answer.result() or ""
