import json
from dataclasses import replace

import numpy as np
import pytest

from advisor.analysis.history import History
from advisor.cli.backtest import replay
from advisor.cli.backtest.record import runs_of
from advisor.cli.backtest.replay import backtest
from advisor.cli.backtest.rivals import CRON, THRESHOLD
from advisor.core.settings import Settings
from advisor.store import Scrape, Store
from collectors.base import Ending, Observation, Reading, Run
from tests.support.programs import advisor
from tests.support.shapes import DAY, HOUR, MIB, START, clock, white_noise
from tests.support.trials import RECORDED

NIGHTLY = Settings(limit=1000, interval=DAY)


def lives(*days):
    """Lives that each begin at a midnight at 150 and gain 100 a day, so that they crash at 8.5 days."""
    ages = [clock(length * DAY, HOUR) for length in days]
    starts = START + DAY * np.cumsum([0, *(np.floor(days[:-1]) + 1)])
    times = np.concatenate([start + age for start, age in zip(starts, ages, strict=True)])
    return History(times, 150 + 100 * np.concatenate(ages) / DAY, restarts=starts[1:].tolist())


def outcomes(result):
    return {t.method: (t.crashes, len(t.restarted_at), t.cut_short, t.uptime / DAY) for t in result.tallies}


def test_each_method_restarts_where_its_rule_says():
    result = backtest(lives(8.5, 8.5, 8.5), NIGHTLY, every=3 * DAY, level=700)
    assert outcomes(result) == {
        "advisor": (0, 3, 0, 3 * 8),
        "cron": (0, 3, 0, 3 * 3),
        "threshold": (0, 3, 0, 3 * 6),
        "straight line": (0, 3, 0, 3 * 8),
        "no restarts": (3, 0, 0, 3 * 8.5),
    }
    assert [tally.cost_per_day(NIGHTLY) for tally in result.tallies] == pytest.approx(
        [1 / 8, 1 / 3, 1 / 6, 1 / 8, 10 / 8.5]
    )
    assert (result.score.late, result.score.judged) == (0, 3)


def test_a_tuned_rival_is_as_cheap_as_at_the_best_of_many_fixed_settings():
    history = lives(8.5, 8.5, 6.2, 8.5, 3.3, 8.5, 7.7)
    history = replace(history, crashes=[history.restarts[2] - 0.8 * DAY, history.restarts[4] - 0.7 * DAY])
    _, runs = runs_of(history, NIGHTLY, labelled=True)

    def cost(rival, setting):
        return replay._tally(rival, setting, runs, NIGHTLY, DAY).cost_per_day(NIGHTLY)

    for rival, grid in ((CRON, DAY * np.arange(1, 10, 0.25)), (THRESHOLD, np.arange(200, 1100, 25))):
        assert cost(rival, None) == pytest.approx(min(cost(rival, setting) for setting in grid))


def test_the_share_that_was_late_is_the_share_of_lives_that_crashed():
    history = lives(8.5, 2.5, 8.5, 1)
    result = backtest(replace(history, crashes=[history.restarts[1] - 0.49 * DAY]), NIGHTLY, labelled=True)
    assert (result.score.late, result.score.judged) == (result.tallies[0].crashes, 3) == (1, 3)


def test_a_life_cut_short_is_no_crash_and_judges_no_later_time():
    result = backtest(lives(4.5, 4.5), NIGHTLY, every=3 * DAY, level=700)
    assert outcomes(result)["advisor"] == outcomes(result)["no restarts"] == (0, 0, 2, 9)
    assert outcomes(result)["cron"] == (0, 2, 0, 6)
    assert result.score.judged == 0 < result.score.unknown


def test_a_crash_that_came_early_is_one_late_life_however_often_it_was_advised():
    history = replace(lives(4.5, 0.5), crashes=[START + 4.51 * DAY])
    result = backtest(history, NIGHTLY, labelled=True)
    assert outcomes(result)["advisor"][:2] == (1, 0)
    assert result.score.late == result.score.judged == 1


def test_an_end_just_under_the_limit_is_a_crash_unless_it_is_known_not_to_be():
    history = lives(8.4, 1)
    assert [backtest(history, NIGHTLY, labelled=known).runs[0].crashed for known in (False, True)] == [
        True,
        False,
    ]


def test_a_falling_index_is_replayed_as_its_mirror():
    history = lives(8.5, 8.5)
    falling = replace(history, values=1100 - history.values)
    assert outcomes(
        backtest(falling, replace(NIGHTLY, limit=100, lower_is_worse=True), level=400)
    ) == outcomes(backtest(history, NIGHTLY, level=700))


@pytest.mark.slow
@pytest.mark.parametrize("marked", [True, False])
def test_the_advice_never_looks_ahead(monkeypatch, marked):
    def told(history):
        given = []
        monkeypatch.setattr(replay, "assess", lambda *a, **k: given.append(real(*a, **k)) or given[-1])
        backtest(history if marked else replace(history, restarts=None), NIGHTLY)
        return [(one.as_of, one.advice) for one in given if one.as_of < turn]

    real, turn, history = replay.assess, START + 13.5 * DAY, lives(8.5, 8.5, 8.5)
    history = replace(history, values=history.values + white_noise(history.times, 3))
    other = replace(history, values=np.where(history.times < turn, history.values, 400))
    assert len(told(history)) > 10
    assert told(history) == told(other)


@pytest.mark.slow
def test_recorded_crashes_are_prevented(tmp_path):
    page = tmp_path / "page.html"
    flags = ("--limit", "97.5MiB", "--interval", "15s", "--threshold", "50%", "--json", "--html", page)
    (result,) = json.loads(advisor("backtest", RECORDED / "cpython_rss_crash.csv", *flags).stdout)
    methods = {method["method"]: method for method in result["methods"]}
    assert (methods["no restarts"]["crashes"], methods["advisor"]["crashes"]) == (8, 0)
    assert methods["threshold"]["setting"] == "at 48.8 MiB"
    assert methods["advisor"]["cost_per_day"] < methods["threshold"]["cost_per_day"]
    assert (methods["cron"]["tuned"], methods["threshold"]["tuned"]) == (True, False)
    assert "cut short" in page.read_text()


@pytest.mark.slow
def test_the_daemons_store_is_replayed_under_the_settings_of_its_config(tmp_path):
    config = tmp_path / "advisor.toml"
    config.write_text(
        'database = "a.db"\n[targets."<web>"]\npidfile = "web.pid"\ncrash_cost = 30\nrestart_cost = 2\n'
    )
    history, ending = lives(8.4, 8.4, 1), ()
    with Store.open(str(tmp_path / "a.db")) as store:
        for start in [START, *history.restarts]:
            seen = (history.times >= start) & (history.times < start + 9 * DAY)
            run = Run(str(start), start)
            store.add(
                [
                    Scrape(
                        "<web>",
                        time,
                        Observation(
                            readings={"memory": Reading(value * MIB, "bytes", 1000 * MIB)},
                            run=run,
                            endings=ending,
                        ),
                    )
                    for time, value in zip(
                        history.times[seen].tolist(), history.values[seen].tolist(), strict=True
                    )
                ]
            )
            ending = (Ending(run.key, start + 8.4 * DAY, "crash" if start == START else "restart"),)
    done = advisor("backtest", "--config", config, "--interval", "1d", "--crash-cost", "50")
    assert done.stdout.startswith("<web> memory  19 days, 3 lives, 1 crash, limit 1,000 MiB."), done.stderr
    assert "a restart costs 2, a crash 50" in done.stdout
    assert "A life is cut short when" in " ".join(done.stdout.split())
    assert "Known: <web>" in advisor("backtest", "--config", config, "--target", "db").stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [((), "Give --limit"), (("--limit", "2MiB"), "starts past the limit"), (("--target", "web"), "not both")],
)
@pytest.mark.slow
def test_what_cannot_be_replayed_is_refused(flags, message):
    done = advisor("backtest", RECORDED / "cpython_rss_ok.csv", *flags)
    assert (done.returncode, message in done.stderr, done.stdout) == (2, True, "")
