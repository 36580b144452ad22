"""Makes docs/page.png from the advice on a simulated service."""

import tempfile
from pathlib import Path

from advisor.output.page.files import write_advice
from tests.support.browser import chromium, drawn_charts, visit
from tests.support.histories import advised, service
from tests.support.sizes import MIB
from tests.support.targets import NOW


def main():
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        path = Path(folder) / "web.html"
        write_advice(path, [advised("web", service(96 * MIB, lives=(13, 12, 8.5)))])
        with visit(browser, path, before=lambda page: page.clock.set_fixed_time(NOW + 3600)) as page:
            drawn_charts(page)
            page.locator("main").screenshot(path=Path(__file__).parents[2] / "docs" / "page.png")


if __name__ == "__main__":
    main()
