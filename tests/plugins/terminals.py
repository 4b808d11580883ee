"""A real terminal for a command: a pseudo-terminal, or on Windows a console."""

import contextlib
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil

CTRL_C, HOME, PAGE_DOWN, F2, LEFT = "\x03", "\x1b[H", "\x1b[6~", "\x1bOQ", "\x1b[D"
PATIENCE_S = 180  # the first run on a machine compiles


class Terminal:
    def __init__(self):
        self._shown, self._errors = bytearray(), bytearray()
        self.process = None

    def start(self, command, **options):
        self.process = subprocess.Popen(
            [sys.executable, Path(__file__).with_name("terminal_host.py"), *map(str, command)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"TERM": "xterm", "PYTHONUTF8": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            **options,
        )
        pipes = (self.process.stdout, self._shown), (self.process.stderr, self._errors)
        self._readers = [threading.Thread(target=_collect, args=pair, daemon=True) for pair in pipes]
        for reader in self._readers:
            reader.start()
        return self.process

    @property
    def shown(self):
        """All that has been on the screen."""
        return self._shown.decode(errors="replace")

    @property
    def errors(self):
        return self._errors.decode(errors="replace")

    def type(self, keys):
        self.process.stdin.write(keys.encode())
        self.process.stdin.flush()

    def press(self, key):
        """As a person does. First wait for a sign that what came before has been read."""
        time.sleep(0.6)
        self.type(key)

    def expect(self, text):
        deadline = time.monotonic() + PATIENCE_S
        while True:
            open_still = any(reader.is_alive() for reader in self._readers)
            if text in self.shown or text in self.errors:
                return
            assert open_still and time.monotonic() < deadline, (self.shown[-2000:], self.errors)
            time.sleep(0.02)

    def wait(self):
        """The command's status, once all its output is in."""
        status = self.process.wait(PATIENCE_S)
        for reader in self._readers:
            reader.join()
        return status

    def close(self):
        if self.process is None:
            return
        if self.process.poll() is None:
            for child in psutil.Process(self.process.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
            self.process.kill()
        with self.process:
            self.wait()


def _collect(pipe, into):
    while data := pipe.read1():
        into.extend(data)
