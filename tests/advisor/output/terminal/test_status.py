import json

import pytest

from advisor.core.fit import Expected, Fit
from advisor.core.snapshot import Plan, Snapshot
from advisor.output.status import document, targets_in
from advisor.output.terminal.status import print_detail, print_overview
from tests.support.targets import DAY, HOUR, NOW, by_urgency, index, leak, target


def sent(*targets):
    """The targets as `advisor status` has them from the daemon."""
    return targets_in(json.loads(document(Snapshot(now=NOW, targets=targets)))["indices"])


@pytest.mark.parametrize(("earlier", "word"), [(0, "by"), (HOUR, "at")])
def test_only_a_restart_that_a_window_has_moved_is_at_a_time(capsys, earlier, word):
    web = target("web", [leak(DAY)], plan=Plan(NOW + DAY - earlier, NOW + DAY, "risk", "memory"))
    print_overview(sent(web), NOW)
    assert f"Restart {word} " in capsys.readouterr().out


def test_each_target_gets_one_line_and_the_most_urgent_comes_first(capsys):
    expected = [each for each in by_urgency() if each.indices and each.name != "fuller"]
    print_overview(sent(*reversed(expected)), NOW)
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines] == [each.name for each in expected]
    assert "memory: 1.31 of 2 GiB, growing 96 MiB a day. Restart by" in lines[3]


def test_one_target_is_shown_with_every_index_and_its_fit(capsys):
    web = target("web", [index(name="threads"), leak()])
    web.indices[1].fit = Fit("gamma", {"growth_per_second": 96 * 2**20 / DAY})
    web.indices[1].expected = [Expected(policy="never", cost_per_second=2 / DAY)]
    print_detail(sent(web)[0], NOW)
    said = capsys.readouterr().out
    for expected in ("threads", "Left alone", "Gamma (growth 96 MiB a day)", "never restart"):
        assert expected in said
