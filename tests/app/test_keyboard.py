"""No special key counts as a letter, and none hides a Stop."""

import json
import sys

import pytest
import terminals
from hypothesis import given
from hypothesis import strategies as st

from rtscan_app.cli._keyboard import ENTER, ESCAPE, LEFT, RIGHT, SPECIAL, EscapeSequences, console_key

# Of xterm in both cursor modes, the Linux console, rxvt and kitty. Several end in G, P, Q or S.
ENDINGS = "[H OH [6~ OP OQ OS OM [1;2Q [G [[A [[E [7$ [11^ [Z [1;5D [103;5:1u"
SEQUENCES = [ESCAPE + rest for rest in ENDINGS.split()]
ECHO = """
import json, queue, sys
from rtscan_app.cli._keyboard import keyboard
pressed = queue.Queue()
with keyboard(lambda key, _: pressed.put(key)) as present:
    print("listening", present, flush=True)
    while (key := pressed.get()) != ".":
        print(json.dumps(key), file=sys.stderr, flush=True)
"""


def test_a_real_terminal_gives_each_key_as_it_is_pressed(terminal):
    terminal.start([sys.executable, "-c", ECHO])
    terminal.expect("listening True")
    terminal.type("à")
    terminal.expect(json.dumps("à"))  # without waiting for a second code
    terminal.type(f"\r{terminals.HOME}\r{terminals.PAGE_DOWN}\r{terminals.F2}\r{terminals.LEFT}àG \x1b.")
    assert terminal.wait() == 0
    keys = list(map(json.loads, terminal.errors.splitlines()))
    assert keys == ["à", ENTER, *[SPECIAL, ENTER] * 3, LEFT, "à", "G", " ", ESCAPE]


@pytest.mark.parametrize("sequence", SEQUENCES)
def test_a_sequence_is_one_key_and_in_pieces_at_most_a_stop(sequence):
    assert EscapeSequences().keys(f"{sequence}\r", 0) == [SPECIAL, "\r"]
    for cut in range(1, len(sequence)):
        line = EscapeSequences()
        assert line.keys(sequence[:cut], 0) == [ESCAPE]
        assert line.keys(f"{sequence[cut:]}g", 0.3) == [SPECIAL, "g"]


def test_arrows_come_in_both_spellings_and_letters_after_esc_stay_letters():
    line = EscapeSequences()
    assert line.keys("\x1b[D\x1bOD\x1b[C\x1bOC\x1b", 0) == [LEFT, LEFT, RIGHT, RIGHT, ESCAPE]
    assert line.keys("g\x1b", 0.1) == ["g", ESCAPE]
    assert line.keys("OK", 5) == ["O", "K"]


@given(st.lists(st.text("\x1b[O1;~g", max_size=4)), st.sampled_from([" ", "s", ESCAPE]))
def test_a_stop_key_counts_whatever_came_before(earlier, stop):
    line = EscapeSequences()
    for text in earlier:
        line.keys(text, 0)
    assert line.keys(stop, 0)[-1] == stop


class CRuntime:
    """As Microsoft's: a special key's second code is put back, and only one letter can be."""

    def __init__(self, codes):
        self.codes, self.put_back = codes, None

    def getwch(self):
        if self.put_back is not None:
            key, self.put_back = self.put_back, None
            return key
        assert self.codes, "this would wait for the next key"
        key, self.put_back, self.codes = self.codes[0], self.codes[1:] or None, ""
        return key

    def ungetwch(self, key):
        if self.put_back is not None:
            raise OSError
        self.put_back = key


@pytest.mark.parametrize(
    ("codes", "key"),
    [("\xe0G", SPECIAL), ("\xe0Q", SPECIAL), ("\0G", SPECIAL), ("\xe0K", LEFT), ("\0M", RIGHT), ("à", "à")],
)
def test_windows_second_code_is_not_left_for_the_next_key(codes, key):
    runtime = CRuntime(codes)
    assert (console_key(runtime.getwch, runtime.ungetwch), runtime.put_back) == (key, None)
