import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import parse_qsl

import pytest
from playwright.sync_api import expect

from advisor.config.fields import Address
from advisor.core.life import Life
from advisor.core.snapshot import Detail, Plan
from advisor.daemon.server import Server
from advisor.output.page.live import HEADERS, overview, target_page
from advisor.output.page.summary import Summary
from policies.windows import parse_window
from tests.support.browser import MARKUP, drawn_charts, listed, visit
from tests.support.targets import DAY, HOUR, NOW, by_urgency, fleet, history_chart, leak, target

pytestmark = pytest.mark.slow

LIVES = [Life("a", NOW - 9 * DAY, NOW - 2 * DAY, "crash", "oom-kill"), Life("b", NOW - 2 * DAY)]


@pytest.fixture
def site():
    """The pages on loopback, of whatever `targets` and `problems` hold at the time."""

    def application(environ, start_response):
        query = dict(parse_qsl(environ["QUERY_STRING"]))
        if environ["PATH_INFO"] == "/":
            pages = [overview(site.targets, query, NOW, site.problems)]
        else:
            pages = [
                target_page(Summary(one, Detail(lives=LIVES)), NOW)
                for one in site.targets
                if one.name == query["name"]
            ]
        start_response("200 OK" if pages else "404 Not Found", list(HEADERS))
        return [page.encode() for page in pages]

    def stop():
        server.stop()
        server.server_close()

    server = Server(Address("127.0.0.1", 0))
    site = SimpleNamespace(targets=[], problems=[], url=f"http://127.0.0.1:{server.server_port}/", stop=stop)
    server.start(application)
    yield site
    stop()


@pytest.mark.parametrize("scripts", [True, False])
def test_filters_and_pages_work_with_and_without_scripts_and_survive_a_reload(browser, site, scripts):
    site.targets = fleet(250)
    with visit(browser, site.url, java_script_enabled=scripts) as page:
        page.get_by_role("button", name="Next").click()
        expect(page.locator("#extent")).to_have_text("101 to 200 of 250")
        page.get_by_role("radio", name="Aging").check()
        page.get_by_label("Filter by name").fill("0024")
        page.get_by_label("Filter by name").press("Enter")
        expect(listed(page)).to_have_text(["pod-00240"])
        page.reload()
        expect(listed(page)).to_have_text(["pod-00240"])


def test_the_page_renews_itself_and_says_when_the_daemon_has_gone(browser, site):
    with visit(browser, site.url, before=lambda page: page.clock.install()) as page:
        expect(page.locator("#extent")).to_have_text("No targets yet.")
        site.targets, site.problems = by_urgency(), ["The database is full."]
        page.clock.fast_forward("00:31")
        expect(page.locator("h1")).to_have_text("1 restart is due")
        expect(page.get_by_text("The database is full.")).to_be_visible()
        expect(page.get_by_text("does not answer")).to_be_hidden()
        site.stop()
        page.clock.fast_forward("00:31")
        expect(page.get_by_text("does not answer")).to_be_visible()
        expect(listed(page)).to_have_count(len(by_urgency()))


def test_a_renewal_keeps_the_zoom_and_a_resting_pointer_does_not_stop_it_for_good(browser, site):
    site.targets = [target("web", [leak(charts=[history_chart()])])]
    with visit(browser, site.url + "target?name=web", before=lambda page: page.clock.install()) as page:
        chart = page.get_by_role("application")
        chart.press("+")
        chart.hover()
        site.targets = [replace(site.targets[0], stale=True)]
        page.clock.run_for("02:01")
        expect(page.get_by_text("This advice is stale")).to_be_visible()
        page.mouse.move(0, 0)
        chart.press("Home")
        expect(page.locator("output")).to_contain_text("Measured: 1.5 GiB")


def test_the_page_of_a_target_that_is_no_longer_watched_says_so(browser, site):
    site.targets = [target("web", [leak()])]
    with visit(browser, site.url + "target?name=web", before=lambda page: page.clock.install()) as page:
        site.targets = []
        page.clock.fast_forward("00:31")
        expect(page.get_by_text("no longer watches")).to_be_visible()
        expect(page.get_by_text("does not answer")).to_be_hidden()


def test_markup_in_a_name_or_a_search_is_text_and_its_link_leads_to_it(browser, site):
    site.targets = [target(MARKUP + "#?%41", [leak()]), *by_urgency()]
    with visit(browser, site.url) as page:
        page.get_by_label("Filter by name").fill(MARKUP)
        expect(listed(page)).to_have_count(1)
        page.reload()
        expect(page.get_by_label("Filter by name")).to_have_value(MARKUP)
        listed(page).click()
        expect(page.locator("h1")).to_have_text(MARKUP + "#?%41")
        assert page.locator("img").count() == 0


def test_a_targets_page_shows_its_window_and_its_lives(browser, site):
    web = target(
        "web",
        [leak(charts=[history_chart()])],
        plan=Plan(NOW + 4 * DAY + 22 * HOUR, NOW + 5.375 * DAY, "risk", "memory"),
        windows=[parse_window("Mon 22:00-23:00 UTC")],
    )
    site.targets = [web]
    with visit(browser, site.url + "target?name=web") as page:
        assert drawn_charts(page) == ["History"]
        expect(page.locator(".facts")).to_contain_text("Mon 22:00-23:00 UTC")
        expect(page.locator("tbody tr")).to_contain_text(["2 d Still running", "7 d Crash oom-kill"])
        expect(page.locator(".decision")).to_contain_text("forward from Tue 6 Jan")
        for part in (".decision", ".legend"):
            expect(page.locator(part).first).to_contain_text("Mon 5 Jan")


@pytest.mark.parametrize(
    ("name", "sentence"),
    [
        ("due", "Restart now"),
        ("cannot-wait", "It cannot wait for the maintenance window"),
        ("down", "No process has the number in /run/down.pid."),
        ("stale", "This advice is stale"),
        ("failing", "Its descriptors may not be read."),
    ],
)
def test_a_targets_problem_is_spelled_out_on_its_page_alone(name, sentence):
    assert [one.name for one in by_urgency() if sentence in target_page(Summary(one), NOW)] == [name]


def test_a_countdown_runs_from_now_and_not_from_the_last_sample():
    assert "In 1 d 9 h" in overview([target("web", [leak()])], {}, NOW + 4 * DAY)


@pytest.mark.parametrize(
    "query", [{"page": "0"}, {"page": "-1"}, {"page": "²"}, {"page": "9" * 5000}, {"show": "x"}]
)
def test_a_query_that_makes_no_sense_gives_the_first_page(query):
    assert overview(fleet(150), query, NOW) == overview(fleet(150), {}, NOW)


def test_the_daemons_pages_load_no_numpy():
    program = (
        "import sys; from advisor.output.page import live, summary\n"
        "from tests.support.targets import NOW, by_urgency\n"
        "live.overview(by_urgency(), {}, NOW); "
        "[live.target_page(summary.Summary(one), NOW) for one in by_urgency()]\n"
        "print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
