import math

import pytest
from playwright.sync_api import expect

from advisor.core.errors import InputError
from advisor.output.page.files import write_report
from advisor.output.page.report import Axis, Band, Chart, Mark, Section, Table, Trace
from tests.support.browser import MARKUP, drawn_charts, visit
from tests.support.targets import DAY, NOW, history_chart

pytestmark = pytest.mark.slow

COUNT_PIXELS = """(canvas, [red, green, blue]) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const columns = [];
  for (let n = 0; n < data.length; n += 4) {
    const off = Math.abs(data[n] - red) + Math.abs(data[n + 1] - green) + Math.abs(data[n + 2] - blue);
    if (data[n + 3] > 200 && off < 12) columns.push((n / 4) % canvas.width);
  }
  return columns.sort((a, b) => a - b);
}"""
CHOSEN = (0x74, 0x34, 0xC4)


@pytest.fixture
def report(tmp_path):
    def write(*blocks, title="Report", heading="Section"):
        write_report(tmp_path / "report.html", title, [Section(heading, blocks)])
        return tmp_path / "report.html"

    return write


def test_markup_is_text_wherever_it_stands(browser, report):
    axis = Axis(MARKUP)
    chart = Chart(MARKUP, axis, axis, [Trace(MARKUP, [1, 2], [1, 2])], marks=[Mark(MARKUP + "!", 1, 1)])
    tables = Table([(MARKUP, MARKUP)]), Table([(MARKUP, MARKUP)], (MARKUP, MARKUP), MARKUP)
    with visit(browser, report(MARKUP, *tables, chart, title=MARKUP, heading=MARKUP)) as page:
        assert drawn_charts(page) == [MARKUP]
        assert set(page.locator("h1, h2, .card > p, dt, dd, th, td, caption").all_inner_texts()) == {MARKUP}
        expect(page.locator(".legend")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0


def test_labels_of_marks_that_are_close_do_not_cover_each_other(browser, report):
    note_texts = """window.written = {};
      CanvasRenderingContext2D.prototype.fillText = (text, x, y) => { written[text] = y; };"""
    marks = [Mark("The first", x=5), Mark("The second", x=5.1), Mark("Far off", x=9)]
    chart = Chart("Chart", Axis("x"), Axis("y"), [Trace("Line", [0, 10], [0, 1])], marks=marks)
    with visit(browser, report(chart), before=lambda page: page.add_init_script(note_texts)) as page:
        drawn_charts(page)
        heights = page.wait_for_function("'Far off' in written && written").json_value()
    assert heights["The second"] - 12 > heights["The first"] == heights["Far off"]


def test_the_policy_runs_no_script_but_the_pages_own(browser, report):
    path = report("Text.")
    path.write_text(path.read_text().replace("<h1>", "<script>document.title = 'ran'</script><h1>"))
    with pytest.raises(AssertionError, match="Content Security Policy"), visit(browser, path) as page:
        title = page.title()
    assert title.startswith("Report")


def test_the_chosen_point_is_drawn_where_it_belongs(browser, report):
    cost = Trace("Cost", [0, 2 * DAY, 8 * DAY], [3, 1, 2])
    chart = Chart("Cost", Axis("Age", "seconds"), Axis("Cost"), [cost], marks=[Mark("Best", 2 * DAY, 1)])
    with visit(browser, report(chart)) as page:
        drawn_charts(page)
        expect(page.locator(".legend")).to_contain_text("Best 2 d, 1")
        columns = page.locator("canvas").evaluate(COUNT_PIXELS, CHOSEN)
        canvas, area = page.locator("canvas").bounding_box(), page.locator(".u-over").bounding_box()
    assert canvas["x"] + columns[len(columns) // 2] == pytest.approx(area["x"] + area["width"] / 4, abs=4)


def test_the_keyboard_reads_values_in_the_readers_time_zone_and_zooms(browser, report):
    with visit(browser, report(history_chart(NOW)), timezone_id="Asia/Tokyo") as page:
        chart, values = page.get_by_role("application", name="History"), page.locator("output")
        chart.press("Home")
        expect(values).to_contain_text("Tue 30 Dec")
        expect(values).to_contain_text("09:00 Measured: 1 GiB")
        for key in ("End", "+", "Home"):
            chart.press(key)
        expect(values).to_contain_text("Measured: 1.25 GiB")
        for key in ("Escape", "Home"):
            chart.press(key)
        expect(values).to_contain_text("Measured: 1 GiB")


def test_awkward_data_is_drawn_without_an_error(browser, report):
    plain, log = Axis("x"), Axis("x", log=True)
    charts = [
        Chart("one point", Axis("", "time"), plain, [Trace("", [NOW], [5])]),
        Chart("all zero", plain, Axis("", "bytes"), [Trace("", [0, 1], [0, 0])]),
        Chart("ties", plain, plain, [Trace("", [0, 0, 1, 1], [4, 3, 2, 1], "steps")]),
        Chart("negative", plain, plain, [Trace("", [-2, -1], [-5, math.nan], "points")]),
        Chart("tiny", log, Axis("", "ratio", log=True), [Trace("", [0, 1, 1e9], [0, 1e-300, 0.1])]),
        Chart("huge", Axis("", "seconds"), plain, [Trace("", [0, 1e15], [1e100, 1e300])]),
        Chart("nearly one", plain, Axis("", "ratio"), [Trace("", [0, 1], [1 - 1e-15, 1])]),
        Chart("band alone", plain, plain, bands=[Band("", [0, 1], [0, 1], [2, math.inf])]),
    ]
    with visit(browser, report(*charts)) as page:
        assert drawn_charts(page) == [chart.title for chart in charts]


def test_a_chart_without_data_says_so(browser, report):
    with visit(browser, report(Chart("Cost", Axis("x"), Axis("y"), [Trace("", [1], [math.inf])]))) as page:
        expect(page.locator("figure")).to_contain_text("nothing to draw")


def test_a_file_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match=r"missing/report\.html: .*No such file"):
        write_report(tmp_path / "missing" / "report.html", "Report", [])
