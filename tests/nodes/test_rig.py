import re
from pathlib import Path

import pytest

from rtscan.errors import RtscanError
from rtscan_nodes.rig import load_rig

RIG = """# Pasos de 50 µm
[amplifier]
kind = "simulator"
[stepper]
kind = "zaber"
port = "COM3"
withdraw = "positive"
microstep_um = 0.15625
[scan]
step_um = 40
[network]
keys = "claves/rig"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_rig_file_opens_however_notepad_saved_it(tmp_path, encoding):
    (path := tmp_path / "rig.toml").write_text(RIG, encoding, newline="\r\n")
    rig = load_rig(path)
    assert (rig.stepper.port, rig.scan.step_um, rig.scan.positions) == ("COM3", 40, 200)
    assert Path(rig.network.keys) == tmp_path / "claves/rig"


def test_a_no_break_space_is_named(tmp_path):
    (path := tmp_path / "rig.toml").write_text(RIG.replace("port = ", "port =\u00a0"), "utf-8")
    with pytest.raises(RtscanError, match=r"line 6.*no-break"):
        load_rig(path)


def test_the_manuals_examples_load(tmp_path):
    docs = Path(__file__).parents[2] / "docs"
    pages = [(docs / name).read_text("utf-8") for name in ("rig-file.md", "network.md")]
    (path := tmp_path / "rig.toml").write_text(
        "".join(re.findall(r"```toml\n(.*?)```", "".join(pages), re.S))
    )
    assert (load_rig(path).scan.positions, load_rig(path).network.port) == (20, 5599)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "step_um = 40",
            "step_mm = 40",
            "[scan] has an unknown key 'step_mm'; the nearest known is 'step_um'",
        ),
        ("[scan]", "[scans]", "the nearest known is 'scan'"),
        ("port =", "Port =", "the nearest known is 'port'"),
        ('"zaber"', '"zabber"', "[stepper] has no kind 'zabber'; choose from zaber, grbl, none, external"),
        ('kind = "simulator"', "", "[amplifier] needs a kind"),
        ('[amplifier]\nkind = "simulator"', "", "lacks [amplifier]"),
        ('withdraw = "positive"', "", "[stepper] lacks withdraw"),
        ('"positive"', '"up"', "stepper.withdraw cannot be 'up'; choose from negative, positive"),
        ("= 40", "= -40", "scan.step_um is wrong: expected a number > 0"),
        ("= 40", "= nan", "scan.step_um is wrong"),
        ("= 40", '= "40"', "expected a number, got text"),
        ("= 40", "= 40,5", "decimals take a point"),
        ('"claves/rig"', r'"C:\Users\rig"', "single quotes"),
        ("= 40", "= " + "[" * 5000, "not valid TOML"),
        ("# Pasos", "#" * 1_000_001, "too large"),
        ("[scan]", "[mqtt]\nhost = 'h'\ntopic = 'a/#'\n[scan]", "wildcards"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    (path := tmp_path / "rig.toml").write_text(RIG.replace(old, new), "utf-8")
    with pytest.raises(RtscanError) as error:
        load_rig(path)
    assert message in str(error.value)
