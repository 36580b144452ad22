import dataclasses

import numpy as np
import pytest

from advisor import advise
from advisor.output.terminal.status import print_status


@pytest.mark.parametrize(("earlier", "word"), [(0, "by"), (3600, "at")])
def test_only_a_restart_that_a_window_has_moved_is_at_a_time(capsys, earlier, word):
    times = 1.8e9 + 600 * np.arange(300)
    advice = advise(times, 800 + np.arange(300) + np.random.default_rng(1).normal(0, 2, 300), limit=2000)
    row = dict.fromkeys(("index", "unit", "problems", "history", "acting", "limit_source", "note"), "")
    row |= dataclasses.asdict(advice) | {"target": "web", "risk": 0.05, "stale": False, "cannot_wait": False}
    row |= {"as_of": times[-1], "restart_at": times[-1] + advice.restart_in_seconds - earlier}
    print_status([row], times[-1])
    assert f"Restart {word} " in capsys.readouterr().out


def test_indices_that_all_say_the_same_share_a_line(capsys):
    said = dataclasses.asdict(advise([1, 2], [5, 5], limit=None))
    rest = {"as_of": 2, "unit": "", "risk": 0.05, "history": [], "problems": [], "down": False}
    rest |= dict.fromkeys(("restart_at", "cannot_wait", "stale", "acting"))
    print_status([said | rest | {"target": "web", "index": index} for index in ("memory", "threads")], 2)
    assert capsys.readouterr().out == "web  all  learning  Too few samples to judge.\n"
