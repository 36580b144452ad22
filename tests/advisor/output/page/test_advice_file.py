from dataclasses import replace

import pytest
from playwright.sync_api import expect

from advisor.output.page.files import write_advice
from tests.support.browser import MARKUP, drawn_charts, listed, visit
from tests.support.targets import HOUR, by_urgency, fleet, history_chart, leak, target

pytestmark = pytest.mark.slow

WORST_CONTRAST = """() => {
  const pen = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
  const luminance = (colour) => {
    pen.fillStyle = colour;
    pen.fillRect(0, 0, 1, 1);
    const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map((c) => ((c / 255 + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
  };
  const behind = (node) => {
    const colour = getComputedStyle(node).backgroundColor;
    return colour === "rgba(0, 0, 0, 0)" ? behind(node.parentElement) : colour;
  };
  const texts = [...document.querySelectorAll("body *")].filter((node) => node.innerText?.trim());
  const ratios = texts.map((node) => luminance(getComputedStyle(node).color) / luminance(behind(node)));
  return Math.min(...ratios.map((ratio) => Math.max(ratio, 1 / ratio)));
}"""


@pytest.fixture
def advice(tmp_path):
    def write(targets):
        write_advice(tmp_path / "advice.html", targets)
        return tmp_path / "advice.html"

    return write


def test_one_target_is_shown_at_once_with_its_figures(browser, advice):
    with visit(browser, advice([target("web", [leak(charts=[history_chart()])])])) as page:
        expect(page.locator("h1")).to_have_text("web")
        for text in (
            "Restart by Tue 6 Jan",
            "09:00 (in 5 d 9 h)",
            "1.31 GiB of 2 GiB",
            "90%: 5.9 to 8.8 days",
        ):
            expect(page.locator("main")).to_contain_text(text)
        assert drawn_charts(page) == ["History"]
        expect(page.locator(".legend")).to_contain_text("Limit 2 GiB")


def test_a_few_targets_are_listed_and_unfolded_by_urgency_even_without_scripts(browser, advice):
    names = [target.name for target in by_urgency()]
    with visit(browser, advice(reversed(by_urgency())), java_script_enabled=False) as page:
        expect(page.locator("h1")).to_have_text("1 restart is due")
        expect(listed(page)).to_have_text(names)
        expect(page.locator("h2")).to_have_text(names)


def test_a_fleet_is_filtered_by_name_and_verdict_and_paged(browser, advice):
    with visit(browser, advice(fleet(250))) as page:
        expect(listed(page)).to_have_count(100)
        for extent in ("101 to 200 of 250", "201 to 250 of 250"):
            page.get_by_role("button", name="Next").click()
            expect(page.locator("#extent")).to_have_text(extent)
        expect(page.get_by_role("button", name="Next")).to_be_hidden()
        page.get_by_label("Filter by name").fill("POD 0024")
        expect(listed(page)).to_have_count(11)
        page.get_by_role("radio", name="Aging").check()
        expect(listed(page)).to_have_text(["pod-00240"])
        page.get_by_label("Filter by name").fill("nothing")
        expect(page.locator("#extent")).to_have_text("No target matches.")


def test_a_target_of_a_fleet_opens_and_going_back_finds_the_list_as_it_was(browser, advice):
    with visit(browser, advice(fleet(600))) as page:
        page.get_by_label("Filter by name").fill("00590")
        expect(listed(page)).to_have_count(1)
        listed(page).press("Enter")
        expect(page.get_by_role("heading", name="pod-00590")).to_be_focused()
        assert drawn_charts(page) == ["History"]
        page.go_back()
        expect(listed(page)).to_be_focused()
        page.go_forward()
        page.reload()
        expect(page.get_by_role("heading", name="pod-00590")).to_be_visible()


@pytest.mark.parametrize("others", [1, 20])
def test_markup_in_a_name_is_text(browser, advice, others):
    marked = target(MARKUP, [leak(0, due=True, name=MARKUP)], problems=[MARKUP], labels={MARKUP: MARKUP})
    with visit(browser, advice([marked, *fleet(others)])) as page:
        if others > 1:
            page.get_by_label("Filter by name").fill("<img")
            expect(listed(page)).to_have_count(1)
        expect(listed(page).first).to_have_text(MARKUP)
        listed(page).first.click()
        expect(page.locator(".name").first).to_have_text(MARKUP)
        assert page.locator("img").count() == 0


def test_a_name_that_is_not_valid_unicode_is_still_written(advice):
    assert "caf\\udce9.csv" in advice([target("caf\udce9.csv", [leak()]), *fleet(20)]).read_text()


def test_control_characters_in_a_name_are_shown_as_escapes(advice):
    page = advice([target("a\x1b[2Jb\u202ec\0", [leak()])]).read_text()
    assert r"a\x1b[2Jb\u202ec\x00" in page
    assert not {"\x1b", "\u202e", "\0"} & set(page)


def test_a_recording_without_dates_is_given_none(advice):
    page = advice([target("run", [replace(leak(HOUR), as_of=HOUR)], dated=False)]).read_text()
    assert "Restart by 2 h from the start" in page
    assert "<time" not in page


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_text_has_the_contrast_that_wcag_asks_for(browser, advice, scheme):
    with visit(browser, advice(by_urgency()), color_scheme=scheme) as page:
        assert page.evaluate(WORST_CONTRAST) >= 4.5


def test_nothing_sticks_out_of_a_narrow_screen(browser, advice):
    targets = [*by_urgency(), target("x" * 200, [leak()])]
    with visit(browser, advice(targets)) as page:
        drawn_charts(page)
        page.set_viewport_size({"width": 340, "height": 700})
        expect(page.locator("html")).to_have_js_property("scrollWidth", 340)
