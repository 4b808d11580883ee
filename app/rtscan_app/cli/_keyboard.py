"""Single key presses from a terminal, read in a thread so that Stop never waits for the display."""

import contextlib
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator

from rtscan_app.cli._pasting import (
    APART_S,
    MARK_NO_PASTES,
    MARK_PASTES,
    PASTE_BEGINS,
    PASTE_ENDS,
    Origin,
    PasteWatch,
)
from rtscan_drivers.clock import now

ESCAPE, ENTER, BACKSPACE, LEFT, RIGHT = "\x1b", "\n", "\x7f", "\x1b[D", "\x1b[C"
SPECIAL = "\x1b[~"
"""Any other key that has no letter, such as Home or F2."""
_SAME = {"\r": ENTER, "\b": BACKSPACE}
_KNOWN = {key: key for key in (LEFT, RIGHT, PASTE_BEGINS, PASTE_ENDS)} | {"\x1bOD": LEFT, "\x1bOC": RIGHT}
_OPENING = r"\x1b(?:\[\[?|O)[0-9;:<=>?]*"
_SEQUENCE = re.compile(_OPENING + r"[$@-Z\\-rt-~]")  # never ends in Space or s, which must stop the needle
_KEY = re.compile(f"{_SEQUENCE.pattern}|{_OPENING}|.", re.DOTALL)
_REST_WITHIN_S = 1.0
_WAIT_S = 0.1
_MOST_AT_ONCE = 1024

Read = Callable[[float], list[str]]
"""All the keys that are there, after waiting up to so many seconds for the first."""


class EscapeSequences:
    """Cuts what a terminal sends into keys, so that no part of a special key counts as a letter.

    A slow line may deliver a sequence in pieces. Its start counts as Esc at once, since Stop never waits.
    """

    def __init__(self) -> None:
        self._begun, self._begun_s = "", 0.0

    def keys(self, text: str, now_s: float) -> list[str]:
        if not text:
            return []
        goes_on = self._begun != ESCAPE or text.startswith(("[", "O"))
        begun = self._begun if goes_on and now_s - self._begun_s < _REST_WITHIN_S else ""
        self._begun, self._begun_s, keys = "", now_s, []
        for part in _KEY.findall(begun + text):
            whole = _SEQUENCE.fullmatch(part)
            self._begun = part if part.startswith(ESCAPE) and not whole else ""
            keys.append(_KNOWN.get(part, SPECIAL) if whole else part[0])
        return keys


def console_key(getwch: Callable[[], str], ungetwch: Callable[[str], None]) -> str:
    """One key from Windows' console, which gives a special key as 0 or 0xE0 and then a second code.

    0xE0 is also à, and `kbhit` does not see the second code. But that code waits in the one place for a
    letter that was put back, so it shows by that place being taken.
    """
    key = getwch()
    if key not in ("\x00", "\xe0"):
        return key
    try:
        ungetwch(key)
    except OSError:
        return {"K": LEFT, "M": RIGHT}.get(getwch(), SPECIAL)
    return getwch()


def console_keys(kbhit: Callable[[], object], key: Callable[[], str], wait_s: float) -> list[str]:
    """Windows gives a paste key by key, so it shows by more keys being there already."""
    deadline = now() + wait_s
    while not kbhit() and now() < deadline:
        time.sleep(0.002)
    keys: list[str] = []
    while len(keys) < _MOST_AT_ONCE and kbhit():
        keys.append(key())
    return keys


def next_keys(read: Read, watch: PasteWatch) -> list[tuple[str, Origin]]:
    """Enter confirms a move, so it waits to see whether text follows it. No other key waits."""
    keys = [_SAME.get(key, key) for key in read(_WAIT_S)]
    moment = now()
    if keys == [ENTER]:
        keys += [_SAME.get(key, key) for key in read(APART_S)]
    return watch.judge(keys, moment)


if sys.platform == "win32":
    import msvcrt

    @contextlib.contextmanager
    def _unbuffered() -> Iterator[Read]:
        def read(wait_s: float) -> list[str]:
            return console_keys(msvcrt.kbhit, lambda: console_key(msvcrt.getwch, msvcrt.ungetwch), wait_s)

        while read(0):  # what was typed ahead was not typed at this scan
            pass
        yield read

    def _in_foreground() -> bool:
        return True

else:
    import codecs
    import select
    import termios
    import tty

    @contextlib.contextmanager
    def _unbuffered() -> Iterator[Read]:
        decoder = codecs.getincrementaldecoder(sys.stdin.encoding)(errors="replace")
        sequences = EscapeSequences()

        def read(wait_s: float) -> list[str]:
            if not select.select([0], [], [], wait_s)[0]:
                return []
            if not (data := os.read(0, _MOST_AT_ONCE)):
                raise OSError("the terminal is gone")
            return sequences.keys(decoder.decode(data), time.monotonic())

        before = termios.tcgetattr(0)
        tty.setcbreak(0)  # which also drops what was typed ahead
        try:
            os.write(1, MARK_PASTES.encode())
            yield read
        finally:
            with contextlib.suppress(termios.error, OSError):
                termios.tcsetattr(0, termios.TCSAFLUSH, before)
                os.write(1, MARK_NO_PASTES.encode())

    def _in_foreground() -> bool:
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:
            return True  # not the controlling terminal, so there is no job control to obey


@contextlib.contextmanager
def keyboard(press: Callable[[str, Origin], None]) -> Iterator[bool]:
    """Yields whether there is a keyboard."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty() and _in_foreground()):
        yield False
        return
    done = threading.Event()

    def listen() -> None:
        watch = PasteWatch()
        with contextlib.suppress(OSError):
            while not done.is_set():
                for key, origin in next_keys(read, watch):
                    press(key, origin)

    with _unbuffered() as read:
        thread = threading.Thread(target=listen, daemon=True)
        thread.start()
        try:
            yield True
        finally:
            done.set()
            thread.join()
