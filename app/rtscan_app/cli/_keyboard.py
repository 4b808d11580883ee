"""Single key presses from a terminal, read in a thread so that Stop never waits for the display."""

import contextlib
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator

ESCAPE, ENTER, BACKSPACE, LEFT, RIGHT = "\x1b", "\n", "\x7f", "\x1b[D", "\x1b[C"
_KEY = re.compile(r"\x1b\[[0-9;]*[A-Za-z~]|.", re.DOTALL)
_SAME = {"\r": ENTER, "\b": BACKSPACE}
_WAIT_S = 0.1

if sys.platform == "win32":
    import msvcrt
    import time

    @contextlib.contextmanager
    def _unbuffered() -> Iterator[Callable[[], str]]:
        def read() -> str:
            if not msvcrt.kbhit():
                time.sleep(0.005)
                return ""
            key = msvcrt.getwch()
            if key in "\x00\xe0" and msvcrt.kbhit():
                return {"K": LEFT, "M": RIGHT}.get(msvcrt.getwch(), "")
            return key

        yield read

    def _in_foreground() -> bool:
        return True

else:
    import codecs
    import select
    import termios
    import tty

    @contextlib.contextmanager
    def _unbuffered() -> Iterator[Callable[[], str]]:
        decoder = codecs.getincrementaldecoder(sys.stdin.encoding)(errors="replace")

        def read() -> str:
            if not select.select([0], [], [], _WAIT_S)[0]:
                return ""
            if not (data := os.read(0, 1024)):
                raise OSError("the terminal is gone")
            return decoder.decode(data)

        before = termios.tcgetattr(0)
        tty.setcbreak(0)  # which also drops what was typed ahead
        try:
            yield read
        finally:
            with contextlib.suppress(termios.error):
                termios.tcsetattr(0, termios.TCSAFLUSH, before)

    def _in_foreground() -> bool:
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:
            return True  # not the controlling terminal, so there is no job control to obey


@contextlib.contextmanager
def keyboard(press: Callable[[str], None]) -> Iterator[bool]:
    """Yields whether there is a keyboard."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty() and _in_foreground()):
        yield False
        return
    done = threading.Event()

    def listen() -> None:
        with contextlib.suppress(OSError):
            while not done.is_set():
                for key in _KEY.findall(read()):
                    press(_SAME.get(key, key))

    with _unbuffered() as read:
        thread = threading.Thread(target=listen, daemon=True)
        thread.start()
        try:
            yield True
        finally:
            done.set()
            thread.join()
