import time

import numpy as np
import pytest
from click.testing import CliRunner

from advisor.cli.main import cli

MIB, DAY = 2**20, 86_400


@pytest.fixture
def trace(tmp_path):
    """A week of memory that ends `ago` seconds before now: from 300 MiB it grows `leak` MiB a day."""

    def trace(name="web", leak=100, ago=0):
        ages = np.arange(0, 7 * DAY + 1, 600)
        values = (300 + leak * ages / DAY + np.random.default_rng(1).normal(0, 3, len(ages))) * MIB
        rows = np.column_stack([int(time.time()) - ago - 7 * DAY + ages, values])
        path = tmp_path / f"{name}.csv"
        np.savetxt(path, rows, "%d", ",", header="timestamp,value", comments="")
        return path

    return trace


@pytest.fixture
def advise():
    """The command, in this process. A refusal is raised, as it is to `main`."""
    return lambda *words, **options: CliRunner().invoke(
        cli, ["advise", *map(str, words)], catch_exceptions=False, **options
    )
