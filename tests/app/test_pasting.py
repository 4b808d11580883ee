"""Only keys that a person pressed one by one move the needle. Keys go from the reader to the run here, on a
made-up clock; `tests/nodes/test_commands.py` pastes into a real terminal.
"""

from collections import deque
from concurrent.futures import Future

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtscan_app.cli import _hold, _keyboard, _operator
from rtscan_app.cli._keyboard import EscapeSequences, console_keys, next_keys
from rtscan_app.cli._operator import Operator
from rtscan_app.cli._pasting import PASTE_BEGINS, PASTE_ENDS, PasteWatch
from rtscan_nodes import Picture
from rtscan_nodes.messages import Stage, Status

TEXTS = ["EMG\r", "left leg\r", "g\r", "G\r\n", "the needle\rleft leg\r", "motor\rii", "r\riiii", "Iraq\r"]
HALTS = {"stop", "pause"}


class Desk:
    """A terminal at a stage that is out. `script` has pairs of a wait and what comes then."""

    def __init__(self, script, state="ready", windows=False):
        self.now_s, self.sent, self._coming, self._sequences = 0.0, [], deque(), EscapeSequences()
        due_s = 0.0
        for wait_s, text in script:
            self._coming.append((due_s := due_s + wait_s, text))
        picture = Picture()
        picture.apply(Status(state=state, stage=Stage(5, False, None, False)))
        operator, watch = Operator(self, picture), PasteWatch()
        with pytest.MonkeyPatch.context() as patch:
            for module in (_keyboard, _operator, _hold):
                patch.setattr(module, "now", lambda: self.now_s)
            patch.setattr(_hold, "_REPEAT_S", 60)  # its timer runs on the real clock
            while self._coming:
                for key, origin in next_keys(self._console if windows else self._terminal, watch):
                    operator.press(key, origin)
            self.prompt, self.actions = operator.prompt(), [each.action for each in self.sent]
            operator.press("x")  # which ends a hold, and its timer

    def command(self, command):
        self.sent.append(command)
        (answer := Future()).set_result(None)
        return answer

    def _arrived(self, wait_s):
        if self._coming and self._coming[0][0] <= self.now_s + wait_s:
            self.now_s, text = self._coming.popleft()
            return text
        self.now_s += wait_s
        return ""

    def _terminal(self, wait_s):
        return self._sequences.keys(self._arrived(wait_s), self.now_s)

    def _console(self, wait_s):
        waiting = deque(self._arrived(wait_s))
        return console_keys(lambda: waiting, waiting.popleft, 0)


def paced(text, gap_s, size=1):
    return [(gap_s if at else 1.0, text[at : at + size]) for at in range(0, len(text), size)]


def marked(text, gap_s):
    return [(1.0, PASTE_BEGINS), *((gap_s, key) for key in text), (gap_s, PASTE_ENDS)]


WAYS = {
    "at once": lambda text: Desk([(1, text)], "stopped"),
    "on Windows": lambda text: Desk([(1, text)], windows=True),
    "key by key": lambda text: Desk(paced(text, 0.001), windows=True),
    "on a slow line": lambda text: Desk(paced(text, 0.03)),
    "in pieces": lambda text: Desk(paced(text, 0.3, size=2)),
    "marked": lambda text: Desk([(1, PASTE_BEGINS + text + PASTE_ENDS)]),
    "marked and slow": lambda text: Desk(marked(text, 1)),
}


@pytest.mark.parametrize("way", WAYS)
def test_pasted_text_can_only_halt(way):
    assert {text: set(WAYS[way](text).actions) - HALTS for text in TEXTS} == {text: set() for text in TEXTS}
    assert "was ignored" in WAYS[way]("EMG\r").prompt


@given(st.sampled_from(sorted(WAYS)), st.text("grqix \r", max_size=12))
def test_no_pasted_text_moves_the_needle_or_hides_a_stop(way, text):
    actions = WAYS[way](text).actions
    assert set(actions) <= HALTS
    assert actions.count("stop") >= text.count(" ")


@pytest.mark.parametrize("text", ["EMG\r", "left leg\r", "motor\rii", "egg\r", "Iraq\r"])
def test_a_word_that_comes_at_a_typist_s_pace_moves_nothing(text):
    assert set(Desk(paced(text, 0.15)).actions) <= HALTS


@pytest.mark.parametrize("gap_s", [0, 0.02])
def test_a_paste_does_not_finish_what_a_person_began(gap_s):
    assert Desk([(1, "g"), (1, "\r"), (gap_s, "text")]).actions == []
    assert Desk([(1, "g"), *marked("\r", gap_s)]).actions == []
    assert Desk([(1, "r"), (1, "\r"), (1, "i"), (gap_s, "iii")]).actions == []


@pytest.mark.parametrize("windows", [False, True])
@pytest.mark.parametrize("before", [[], [(0, "EMG\r")]])
def test_a_person_starts_the_scan_also_after_a_paste(before, windows):
    desk = Desk([*before, *paced("g\r", 0.08)], windows=windows)
    assert (desk.actions, "ignored" in desk.prompt) == (["start"], False)


def test_a_lost_end_mark_does_not_lock_the_keys():
    assert Desk([(1, PASTE_BEGINS + "EMG"), (6, "g"), (0.2, "\r")]).actions == ["start"]


def test_a_held_key_returns_the_stage_also_if_some_repeats_come_together():
    held = [(0.5, "i"), (0.5, "i"), (0.03, "i"), (0.06, "ii"), (0.03, "i")]
    assert Desk([*paced("r\r", 0.3), *held]).actions == ["return"] * 3


@pytest.mark.parametrize(
    ("rest", "note"),
    [
        ([(1, f"{PASTE_BEGINS}first\rleft leg\r{PASTE_ENDS}"), (0.2, "\r")], "first left leg "),
        ([(1, "first\rleg\r")], "first"),
        (paced("fast\r", 0.02), "fast"),
    ],
    ids=["marked", "unmarked", "typed fast"],
)
def test_a_note_takes_pasted_text_and_its_second_line_starts_nothing(rest, note):
    assert [(each.action, each.text) for each in Desk([(1, "n"), *rest]).sent] == [("note", note)]
