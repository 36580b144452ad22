"""What holds for every command."""

import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from advisor.cli.main import cli, describe
from advisor.core.errors import InputError
from tests.support.programs import advisor


@pytest.mark.slow
@pytest.mark.parametrize("command", ["advise", "backtest", "plan", "fit weibull"])
def test_a_page_never_overwrites_the_input(command, tmp_path):
    (given := tmp_path / "data").write_text("duration\n1\n2\n3\n")
    (page := tmp_path / "page.html").symlink_to(given)
    done = advisor(*command.split(), given, "--html", page)
    assert (done.returncode, "would overwrite" in done.stderr) == (2, True)
    assert given.read_text() == "duration\n1\n2\n3\n"


@pytest.mark.parametrize("command", cli.list_commands(None))
def test_every_command_explains_itself(command):
    assert (
        f"Usage: advisor {command}"
        in CliRunner().invoke(cli, [command, "--help"], prog_name="advisor").stdout
    )


@pytest.mark.slow
def test_help_loads_no_numpy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "advisor", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "backtest" in done.stdout
    assert " click" in done.stderr
    assert "numpy" not in done.stderr


@pytest.mark.slow
def test_the_shell_completes_a_flags_choices():
    asked = {
        "_ADVISOR_COMPLETE": "bash_complete",
        "COMP_WORDS": "advisor advise --policy co",
        "COMP_CWORD": "3",
    }
    assert advisor(env=os.environ | asked).stdout.split() == ["plain,count", "plain,count_idle"]


def test_a_plain_value_error_is_our_bug_and_not_the_users():
    assert describe(ValueError("math domain error")).startswith("Internal error")
    assert describe(InputError("Give --limit.")) == "Give --limit."
