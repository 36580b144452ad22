"""The pages with 10,000 series, beside the advice itself, a scrape, and a plain table in Chromium."""

import tempfile
import time
import tracemalloc
from pathlib import Path

from advisor.analysis.charts import draw
from advisor.analysis.trend.assess import assess
from advisor.core.settings import Settings
from advisor.core.snapshot import Snapshot
from advisor.output.metrics.exporter import render
from advisor.output.page import live
from advisor.output.page.files import write_advice
from tests.support.browser import chromium, visit
from tests.support.histories import advised, service
from tests.support.targets import GIB, MIB, NOW

SERIES = 10_000


def cpu(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def drawing(histories):
    settings = Settings(limit=2.0 * GIB, unit="bytes")
    assessments = []
    advice = cpu(lambda: assessments.extend(assess(history, settings) for history in histories))
    pairs = zip(histories, assessments, strict=True)
    charts = cpu(lambda: [draw(history, settings, each, among=SERIES) for history, each in pairs])
    print(
        f"charts of a series: {charts / len(histories) * 1e3:.2f} ms, {charts / advice:.2f} times its advice"
    )


def served(targets):
    snapshot = Snapshot(now=NOW, targets=targets)

    def overview():
        return live.overview(snapshot.targets, {}, NOW)

    page, scrape = (min(cpu(work) for _ in range(3)) for work in (overview, lambda: render(snapshot)))
    tracemalloc.start()
    size = len(overview())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"the daemon's list: {page * 1e3:.0f} ms, {page / scrape:.2f} times a scrape; "
        f"{size / 1e3:.0f} kB, made in {peak / 1e6:.1f} MB"
    )


def opening(browser, path):
    with visit(browser, path) as page:
        return page.evaluate(
            "new Promise((done) => requestAnimationFrame(() => done(performance.now() / 1e3)))"
        )


def saved(targets, folder):
    path, table = folder / "advice.html", folder / "table.html"
    print(f"writing the file: {cpu(lambda: write_advice(path, targets)):.1f} s, ", end="")
    print(f"{path.stat().st_size / 1e6:.1f} MB")
    rows = (f"<tr><td>{target.name}<td>{target.indices[0].advice.reason}" for target in targets)
    table.write_text(f"<!doctype html><meta charset=utf-8><table>{''.join(rows)}</table>", encoding="utf-8")
    with chromium() as browser:
        ours, plain = (min(opening(browser, each) for _ in range(3)) for each in (path, table))
        print(f"opening it: {ours:.2f} s, {ours / plain:.2f} times a plain table of names and reasons")
        with visit(browser, path) as page:
            for step, action, result in (
                ("filtering", lambda: page.fill("[name=q]", "09990"), "#rows tr:only-child"),
                ("opening a target", lambda: page.dispatch_event("#rows a", "click"), "canvas >> nth=0"),
            ):
                began = time.perf_counter()
                action()
                page.wait_for_selector(result)
                print(f"{step}: {time.perf_counter() - began:.2f} s")


def main():
    def history(number):
        return service(0 if number % 10 else 96 * MIB, seed=number)

    print(f"{SERIES:,} series of one week, a tenth of them aging")
    targets = [advised(f"pod-{number:05}", history(number), among=SERIES) for number in range(SERIES)]
    drawing([history(number) for number in range(500)])
    served(targets)
    with tempfile.TemporaryDirectory() as folder:
        saved(targets, Path(folder))


if __name__ == "__main__":
    main()
