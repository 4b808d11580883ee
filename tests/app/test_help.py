import pkgutil

import pytest
from typer.testing import CliRunner

from rtscan_app import cli
from rtscan_app.cli._main import build

COMMANDS = [module.name for module in pkgutil.iter_modules(cli.__path__) if not module.name.startswith("_")]


def test_every_command_is_listed_under_a_title_and_the_demo_first():
    listed = build().registered_commands
    assert sorted(command.name for command in listed) == sorted(COMMANDS)
    assert (listed[0].name, listed[0].rich_help_panel) == ("demo", "Scan")


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_flags_show_no_value(command):
    shown = CliRunner().invoke(build(), f"{command} --help", catch_exceptions=False).output
    assert "Show this message" in shown
    assert "bool" not in shown
