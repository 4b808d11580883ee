"""Every Python example runs, and the commands and names that the pages show exist."""

import contextlib
import re
import shlex
import shutil
from pkgutil import resolve_name

import numpy as np
import pytest
import typer
from manual_pages import PAGES, ROOT, blocks, inline
from scipy.io import savemat
from typer.testing import CliRunner

import rtscan
from rtscan_app.cli._main import build


def the_python_page_holds(names):
    unit, measured = names["result"].units[0], ["amplitude_mv", "rise_time_ms", "area_mv_ms"]
    assert [names["row"][name] for name in measured] == names["units"].loc[unit.id, measured].tolist()
    assert np.array_equal(names["waveforms"], -unit.waveforms)
    assert names["firings"].groupby("unit").size().to_dict() == names["units"].firings.to_dict()
    assert names["record"].details.polarity == "inverted"
    return names["figure"].axes and rtscan.read_result("result.mat").units and names["figures"]["recovered"]


EXAMPLES = {
    "averaging.md": (1, lambda names: len(names["rows"]) == 16),
    "development.md": (1, lambda names: names["stage"].url.startswith("socket://127.0.0.1")),
    "python.md": (6, the_python_page_holds),
    "second-needle.md": (1, lambda names: names["pair"].purity > 0),
    "session-file.md": (1, lambda names: len(names["mups"])),
    "study.md": (1, lambda names: len(names["units"])),
}
"""How many examples each page has, and what must hold once they have run."""
LIVE_EXAMPLES = {"network.md": 1, "own-rig.md": 2}
"""These need a run, so test_commands.py and test_own_rig.py in tests/nodes have them."""
PROGRAM = typer.main.get_command(build())


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """One short scan, analysed once, under each name that an example opens."""
    folder = tmp_path_factory.mktemp("examples")
    short = "--seed 3 --contraction 2 --start-depth-mm 6 --positions 16 --step-um 150 --window-ms 500"
    with contextlib.chdir(folder):
        (folder / "lab").mkdir()
        for line in (
            f"simulate -o muscle --add trigger,force {short}",
            "analyze muscle.scan.npz -o lab/scan.rtscan",
            "export lab/scan.rtscan -o record.hea",
            "study lab -o lab.csv --jobs 1",
        ):
            outcome = CliRunner().invoke(build(), line.split(), catch_exceptions=False)
            assert outcome.exit_code == 0, outcome.output
    shutil.copy(folder / "lab" / "scan.rtscan", folder)
    # So that an example which ignores the stored polarity gives other numbers than the table.
    rtscan.correct_details(folder / "scan.rtscan", {"polarity": "inverted"})
    phase = (np.arange(1000) - 480) / 12
    noise = np.random.default_rng(0).normal(0, 0.005, (1000, 12))
    savemat(folder / "train.mat", {"X": noise - (phase * np.exp(-(phase**2)))[:, None], "fs": 20_000})
    return folder


def test_no_example_is_left_out():
    found = {page: len(examples) for page in PAGES if (examples := blocks(page, "python"))}
    assert found == {page: count for page, (count, _) in EXAMPLES.items()} | LIVE_EXAMPLES


def test_no_example_hides_under_another_language():
    languages = {token.info for tokens in PAGES.values() for token in tokens if token.type == "fence"}
    assert languages <= {"python", "sh", "bat", "console", "toml", "csv", ""}
    assert not [block for page in PAGES for block in blocks(page, "") if "import " in block]


def test_the_examples_run(files, monkeypatch, subtests):
    """As one test, so that parallel workers do not each make the files."""
    monkeypatch.chdir(files)
    for page, (_, holds) in EXAMPLES.items():
        with subtests.test(page):
            names = {"input": lambda prompt: ""}
            for example in blocks(page, "python"):
                exec(compile(example, page, "exec"), names)
            assert holds(names)


def command_lines(page):
    for block in blocks(page, "sh", "bat", "console"):
        for line in block.replace("\\\n", " ").splitlines():
            if found := re.match(r"(?:\$ |\S+\\)?rtscan (.*)", line):
                yield shlex.split(found[1], comments=True)


def test_every_command_line_parses():
    lines = [words for page in PAGES for words in command_lines(page)]
    assert len(lines) > 60
    for name, *arguments in lines:
        PROGRAM.commands[name].make_context(name, arguments)


def code_in_prose():
    return sorted({(page, code.content) for page in PAGES for code in inline(page, "code_inline")})


def test_the_commands_and_flags_named_in_prose_exist():
    """These lines may leave their arguments out, so they are not parsed whole."""
    unknown = []
    for page, code in code_in_prose():
        if found := re.match(r"rtscan ([a-z]+)( .*|)$", code):
            parameters = PROGRAM.commands[found[1]].params
            flags = {"--help"}.union(*(each.opts + each.secondary_opts for each in parameters))
            unknown += [(page, code) for flag in re.findall(r" (--?[a-z-]+)", found[2]) if flag not in flags]
    assert unknown == []


def test_the_python_names_and_files_named_in_prose_exist():
    for page, code in code_in_prose():
        if re.fullmatch(r"rtscan(_[a-z]+)?(\.\w+)+", code):
            resolve_name(code)
        for path in re.findall(r"\b(?:benchmarks|training|tests)/[\w/]+(?:\.py|\.txt)?", code):
            assert "NAME" in path or (ROOT / path).exists(), page


def test_the_readmes_links_hold():
    """The site's build checks those of the other pages."""
    links = [link.attrs["href"] for link in inline("README.md", "link_open")]
    links += [image.attrs["src"] for image in inline("README.md", "image")]
    for link in links:
        path, _, anchor = link.partition("#")
        assert (ROOT / path).exists()
        if anchor:
            headings = re.findall(r"^#+ (.+)", (ROOT / path).read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_citation_is_of_this_version():
    assert f"\nversion: {rtscan.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
