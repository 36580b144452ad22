"""The real commands' pages and the real daemon's, in Chromium."""

import json
from datetime import datetime
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from tests.support.browser import MARKUP, chromium, drawn_charts, listed, visit
from tests.support.children import idle, leaking
from tests.support.daemon import daemon
from tests.support.histories import service
from tests.support.programs import advisor
from tests.support.targets import MIB, NOW

pytestmark = pytest.mark.slow

FILE_NAME = "<img src=x onerror=alert(1)>"
"""Markup without a slash, which a file's name cannot hold."""


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def written(tmp_path):
    """Runs a command. Returns its page and its JSON."""

    def run(*arguments):
        done = advisor(*arguments, "--json", "--html", "page.html", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return tmp_path / "page.html", json.loads(done.stdout)

    return run


def save(path, times, **columns):
    header = ",".join('"{}"'.format(name.replace('"', '""')) for name in ("timestamp", *columns))
    np.savetxt(path, np.column_stack([times, *columns.values()]), "%.0f", ",", header=header, comments="")
    return path


def restart_shown(page):
    return datetime.fromisoformat(page.locator(".decision time").first.get_attribute("datetime")).timestamp()


def test_advise_puts_the_leak_first_and_names_the_same_time_as_its_json(browser, written, tmp_path):
    leak = service()
    trace = save(tmp_path / "two.csv", leak.times, db=service(leak=0).values, **{MARKUP: leak.values})
    path, answers = written("advise", trace, "--limit", "2GiB")
    (wait,) = [answer["restart_in_seconds"] for answer in answers if answer["verdict"] == "aging"]
    with visit(browser, path) as page:
        expect(listed(page)).to_contain_text([MARKUP, "db"])
        assert drawn_charts(page) == ["History and forecast", "Risk of a crash before the restart", "History"]
        assert restart_shown(page) == pytest.approx(NOW + wait, abs=1)
        expect(page.locator(".legend").first).to_contain_text("Limit 2 GiB")
        assert page.locator("img").count() == 0


def test_plan_marks_the_optimum_on_its_curve(browser, written, tmp_path):
    model = tmp_path / f"{FILE_NAME}.toml"
    model.write_text(
        'model = "lifetime"\nfailure = { kind = "weibull", shape = 2.5, mean = 400 }\n'
        "restart_cost = 1\ncrash_cost = 10\n"
    )
    path, (answer,) = written("plan", model.name)
    with visit(browser, path) as page:
        assert drawn_charts(page)
        expect(page.locator("h2").first).to_contain_text(FILE_NAME)
        expect(page.locator("main")).to_contain_text(
            f"Chosen {answer['policies']['interval']['restart_after']:.4g},"
        )


@pytest.mark.parametrize("law", ["weibull", "phase-type", "gamma"])
def test_fit_draws_the_law_beside_the_data(browser, written, tmp_path, law):
    data = tmp_path / f"{FILE_NAME}.csv"
    if law == "gamma":
        save(data, service().times, value=service().values)
    else:
        np.savetxt(data, 100 * np.random.default_rng(1).weibull(2.5, 40), header="duration", comments="")
    path, _ = written("fit", law, data.name)
    with visit(browser, path) as page:
        assert drawn_charts(page)
        expect(page.locator("h2").first).to_contain_text(FILE_NAME)


def test_backtest_shows_the_advice_beside_its_rivals(browser, written, tmp_path):
    history = service(300 * MIB, lives=(5, 5, 5))
    trace = save(tmp_path / f"{FILE_NAME}.csv", history.times, value=history.values)
    path, _ = written("backtest", trace.name, "--limit", "2GiB")
    with visit(browser, path) as page:
        assert drawn_charts(page)
        for text in (FILE_NAME, "cron", "threshold", "line"):
            expect(page.locator("main")).to_contain_text(text, ignore_case=True)


def test_the_daemon_shows_a_real_leak_without_its_command_line_and_without_numpy(browser, tmp_path):
    config = (
        '[targets.db]\npidfile = "db.pid"\nwarm_up = 0\n'
        f'[targets.{json.dumps(MARKUP)}]\npidfile = "web.pid"\nwarm_up = 0\n'
    )
    with (
        idle(pidfile=tmp_path / "db.pid"),
        leaking(MIB, 400 * MIB, pidfile=tmp_path / "web.pid", tag="--password=hunter2") as child,
        daemon(tmp_path, config) as running,
    ):
        running.wait_for("rejuvenation_recommended_timestamp_seconds", target=MARKUP)
        with visit(browser, running.url) as page:
            expect(listed(page)).to_have_text([MARKUP, "db"])
            assert "hunter2" not in page.content()
            listed(page).first.click()
            expect(page.locator("h1")).to_have_text(MARKUP)
            assert {"History and forecast", "Risk of a crash before the restart"} <= set(drawn_charts(page))
            assert 0 < restart_shown(page) - psutil.Process(child.pid).create_time() < 410
            expect(page.get_by_role("group", name="Lives")).to_contain_text("Still running")
            assert "hunter2" not in page.content()
            assert page.locator("img").count() == 0
        child.terminate()
        running.wait_until("rejuvenation_collector_success", 0, target=MARKUP, index="memory")
        with visit(browser, f"{running.url}/target?{urlencode({'name': MARKUP})}") as page:
            expect(page.locator("header .badge").first).to_have_text("Down")
            assert drawn_charts(page) == ["History"] * 4
        assert "numpy" not in Path(f"/proc/{running.process.pid}/maps").read_text()
