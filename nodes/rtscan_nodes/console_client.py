"""The client of rtscan's own console, which passes on other people's Stops and must vouch for that."""

import contextlib
import os

import zmq

from rtscan_nodes.client import AsyncClient
from rtscan_nodes.internal import CODEC, ConsoleVouch


class ConsoleClient(AsyncClient):
    def vouch(self, until: float) -> None:
        """On the socket of the commands, so that it passes none. From now on each step waits for this."""
        assert self._control
        word = ConsoleVouch(self._secret, os.getpid(), until)
        with contextlib.suppress(zmq.Again):
            self._control.send_multipart(CODEC.pack(word).frames(0), zmq.NOBLOCK)
