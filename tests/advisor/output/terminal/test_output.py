import json
import math

import numpy as np
import pytest

from advisor.output.terminal.output import print_json, print_table
from advisor.output.terminal.sparkline import sparkline


def test_json_is_strict(capsys):
    print_json([{"never": math.inf, "curve": np.array([1.0, math.nan])}])
    assert json.loads(capsys.readouterr().out) == [{"never": None, "curve": [1.0, None]}]


def test_a_table_in_a_pipe_keeps_each_row_on_a_line_and_its_text_as_text(capsys):
    print_table(["name", "cost"], [["[red]a\nb" + "c" * 200, "5"], ["d", "1,000"]])
    _, first, second = capsys.readouterr().out.splitlines()
    assert first.startswith(r"[red]a\nb")
    assert len(first) == len(second)


def test_a_sparkline_keeps_the_peaks_and_leaves_jitter_flat():
    assert sparkline(range(8)) == "▁▂▃▄▅▆▇█"
    assert sparkline([0, 0, 0, 9, 0, math.nan, 0], width=3) == "▁█▁"
    assert sparkline([1000, 1001, 1000]) == "▁▁▁"
    assert sparkline([]) == ""


@pytest.mark.parametrize("name", ["é", "caf\udce9.csv", "\x1b\u202e"])
def test_any_name_is_printed_as_ascii_json(capsys, name):
    print_json([{"target": name}])
    printed = capsys.readouterr().out
    assert (printed.isascii(), json.loads(printed)) == (True, [{"target": name}])
