"""A report of 500 scenarios and a trend page of 1,000 runs, from made-up numbers."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from benchmarks import made_up_runs as made_up
from rig.history.baseline import compare_with_baseline
from rig.history.index import open_history
from rig.history.trend import find_trends, write_trend_page
from rig.report import write_report


@contextmanager
def timed(what: str) -> Iterator[None]:
    began_s = time.process_time()
    yield
    print(f"{what}: {time.process_time() - began_s:.1f} s of CPU", flush=True)


def long_report(folder: Path) -> Path:
    first = made_up.scenario(folder, "first", made_up.rates(1) | made_up.waveforms(1))
    record = made_up.run(folder, [first.model_copy(update={"id": f"s{i}"}) for i in range(500)])
    with timed("Writing a report of 500 scenarios"):
        return write_report(folder, record)


def long_history(folder: Path) -> Path:
    pool = [made_up.scenario(folder, "pool", made_up.rates(seed)) for seed in range(97)]
    for night in range(1000):
        radar = made_up.DEVICES[0].model_copy(update={"firmware": f"2.{night // 200}"})
        changes = {"devices": (radar,), "bench": f"lab-{night % 2}"}
        scenarios = [
            pool[(night + 11 * i) % 97].model_copy(update=changes | {"id": f"s{i}"})
            for i in range(10)
        ]
        record = made_up.run(folder / f"night-{night}", scenarios, night)
    with timed("Indexing 1,000 runs of 10 scenarios"), open_history(folder):
        pass
    with timed("Comparing one run with them"):
        compare_with_baseline(record, folder)
    with timed("Writing their trend page"), open_history(folder) as index:
        trends = find_trends(index.readings_by_key())
        return write_trend_page(folder / "history.html", index.runs(), trends, index.problems)


def open_in_chromium(path: Path, shown: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        began_s = time.perf_counter()
        page.goto(path.as_uri(), timeout=120_000)
        page.wait_for_selector(shown)
        wall_s = time.perf_counter() - began_s
        metrics = {m["name"]: m["value"] for m in session.send("Performance.getMetrics")["metrics"]}
        print(
            f"Opening {path.name} ({path.stat().st_size / 1e6:.1f} MB): {wall_s:.1f} s, "
            f"with {metrics['TaskDuration']:.1f} s of CPU in the page"
        )


def main() -> None:
    with TemporaryDirectory() as folder:
        open_in_chromium(long_report(Path(folder, "run")), ".collapsible")
        open_in_chromium(long_history(Path(folder, "results")), "svg")


if __name__ == "__main__":
    main()
