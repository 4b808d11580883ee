"""Telling keys that a person pressed one by one from text that was pasted, which looks the same but for
its pace. Only some terminals mark a paste.

Keys also count as text if they follow a letter that is no command. Space, `s`, Esc, `p` and `q` halt the
needle even within text. Text can be pasted into a note. Where pastes are marked, its line ends become spaces.
Elsewhere, as on Windows, the first line end stores the note and the rest is ignored.
"""

import math
from typing import Literal

Origin = Literal["pressed", "rushed", "pasted"]
"""`pasted` is what the terminal marked so. `rushed` is any other paste, or typing as fast."""

MARK_PASTES, MARK_NO_PASTES = "\x1b[?2004h", "\x1b[?2004l"
PASTE_BEGINS, PASTE_ENDS = "\x1b[200~", "\x1b[201~"
APART_S = 0.04
"""The least between two keys of a person."""
QUIET_S = 0.5
"""Text may come in pieces, and is over after this long without a key."""
_REPEAT_S = 0.01
"""The least between the repeats of a key that is held down."""
_LOST_MARK_S = 5.0


class PasteWatch:
    def __init__(self) -> None:
        self._last_key, self._last_s = "", -math.inf
        self._in_text = self._in_marks = False

    def judge(self, keys: list[str], now_s: float) -> list[tuple[str, Origin]]:
        """Of keys that were read together. The marks are left out."""
        if not keys:
            return []
        gap_s = now_s - self._last_s
        close = [self._last_key, *keys] if gap_s < APART_S else keys
        # Repeats of one key that bunch up are no presses, but neither are they text, which would end a hold.
        self._in_text = len(set(close)) > 1 or (self._in_text and gap_s < QUIET_S)
        self._in_marks &= gap_s < _LOST_MARK_S
        self._last_key, self._last_s = keys[-1], now_s
        unmarked: Origin = "rushed" if self._in_text or len(keys) > 1 or gap_s < _REPEAT_S else "pressed"
        judged: list[tuple[str, Origin]] = []
        for key in keys:
            if key in (PASTE_BEGINS, PASTE_ENDS):
                self._in_marks = key == PASTE_BEGINS
            else:
                judged.append((key, "pasted" if self._in_marks else unmarked))
        return judged
