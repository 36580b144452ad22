"""Every command in the README and the manual works as typed from the project's root.

`advisor.toml` there is the reader's own config. Here it is the example, beside a store with some history.
A command that needs a server or a process of the reader's has only its flags and files checked.
"""

import re
import shlex
import shutil
import time
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner

from advisor.cli.main import cli
from advisor.store import Look, Store
from collectors.base import Ending, Observation, Reading, Run

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEED_THE_HOST = {"demo", "run", "status", "init", "--prometheus", "--pid"}
DAY, MIB = 86_400, 2**20
pytestmark = pytest.mark.slow


def commands(page):
    """Each command's words, and the output that the page shows for it."""
    text = page.read_text().replace("\\\n", " ")
    found = re.findall(r"\| `(advisor [^`]* examples/[^`]*)` \|()", text)
    for block in re.findall(r"^```\w*\n(.*?)^```", text, re.S | re.M):
        found += re.findall(r"^(advisor [a-z].*)()", block, re.M) if "$ " not in block else []
        found += re.findall(r"^\$ (advisor .*)\n((?:(?!\$ ).*\n)*)", block, re.M)
    for line, shown in found:
        words = shlex.split(line, comments=True)[1:]
        end = next((place for place, word in enumerate(words) if word in (">", ">>", "|", "&&")), None)
        yield pytest.param(words[:end], shown, id=f"{page.name}: {shlex.join(words[:end])}")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Four lives of `web` that leak until they crash, and a fifth."""
    path, noise, looks = tmp_path_factory.mktemp("store") / "advisor.db", np.random.default_rng(1), []
    for started in time.time() - 4.5 * DAY + DAY * np.arange(5.0):
        run = Run(f"{started:.0f}", started)
        for age in np.arange(60, min(DAY - 120, time.time() - started), 900):
            level = Reading((300 + 1700 * age / DAY + noise.normal(0, 5)) * MIB, "bytes", 2048 * MIB)
            looks.append(Look("web", started + age, Observation({"memory": level}, run=run)))
        ending = Ending(run.key, started + DAY - 60, "crash")
        looks.append(Look("web", ending.ended, Observation(down="Ended.", endings=[ending])))
    with Store.open(str(path)) as opened:
        opened.add(looks[:-1])
    return path


@pytest.mark.parametrize(("words", "shown"), [case for page in PAGES for case in commands(page)])
def test_the_command_works_as_typed(words, shown, store, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "examples" / "advisor.toml", tmp_path)
    shutil.copy(store, tmp_path)
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    monkeypatch.chdir(tmp_path)
    if NEED_THE_HOST.intersection(words):
        cli.get_command(click.Context(cli), words[0]).make_context(words[0], words[1:])
        assert all(Path(word).exists() for word in words if word.endswith((".toml", ".csv")))
        return
    done = CliRunner().invoke(cli, words, catch_exceptions=False)
    assert done.exit_code in ((0, 1, 2) if "--check" in words else (0,)), done.output
    if words[0] in ("fit", "plan"):
        assert done.stdout.startswith(shown)
