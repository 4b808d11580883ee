"""Dating input that bears no date, in a process that may have been held up while the input waited.

Keys and undated commands are dated as they are read. After a lapse, whatever comes in over the next second is
dated to before the lapse, since it may have waited through it. A delay on a network or in SSH is not seen.
"""

import itertools
from collections import deque

BEAT_S = 0.02
_LAPSE_S = 0.1
"""A longer gap between beats is a lapse; shorter ones are a busy computer's."""
_BACKLOG_S = 1.0
"""The longest that what piled up in a lapse takes to come in, with a client having to connect first."""
_CATCH_UP_BEATS = 15


class InputDater:
    """Its owner beats it for as long as it reads its input. Any thread may ask it."""

    def __init__(self, since: float) -> None:
        self._beaten = self._lapsed = self._caught_up = since
        self._beats = deque([since], maxlen=_CATCH_UP_BEATS)

    def beat(self, moment: float) -> None:
        self._beats.append(moment)
        if (gap := moment - self._beaten) > _LAPSE_S:
            self._lapsed = self.earliest(moment)
            self._caught_up = moment + max(self._caught_up - self._beaten, min(2 * gap, _BACKLOG_S))
        self._beaten = moment

    def earliest(self, moment: float) -> float:
        """Since when something that is read at `moment` may have been waiting."""
        beaten = self._beaten
        if beaten < self._caught_up:
            return self._lapsed
        return beaten if moment - beaten > _LAPSE_S else moment

    def read_until(self, moment: float) -> float:
        """Up to when all input has been read. Only for the thread that beats.

        A lapse is over after some beats and not after some time, so this advances on any busy computer.
        """
        gaps = itertools.pairwise((*self._beats, moment))
        return next((before for before, after in gaps if after - before > _LAPSE_S), moment)
