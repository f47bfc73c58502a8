"""Chromium without a network, on a page that the product wrote."""

import os
import shutil
from contextlib import contextmanager

import pytest

_FLAGS = (
    "disable-gpu",
    "disable-quic",
    "no-first-run",
    "disable-background-networking",
    "disable-component-update",
    "disable-sync",
    "host-resolver-rules=MAP * ~NOTFOUND",
)
_READ_CHARTS = """holder => [...holder.querySelectorAll(".js-plotly-plot")].map(chart => [
    chart.previousElementSibling.textContent,
    {
        traces: chart._fullData.map(({name, x, y, line}) => ({name, x: [...x ?? []], y: [...y], colour: line?.color})),
        x: chart._fullLayout.xaxis.range,
        y: chart._fullLayout.yaxis.range,
    },
])"""


@contextmanager
def opened(path, width=1500, height=950):
    """Yields Playwright's page, and fails afterwards if it logged an error or asked for anything but itself."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("needs Chromium on the PATH")
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[f"--{flag}" for flag in _FLAGS])
        page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda asked: asked.url.startswith(("http", "ws")) and faults.append(asked.url))
        page.goto(path.resolve().as_uri())
        yield page
        browser.close()
    assert faults == []


def charts_in(holder):
    """Each drawn chart's traces and axes as Plotly has them, by its caption."""
    holder.scroll_into_view_if_needed()
    holder.locator(".js-plotly-plot").first.wait_for()
    return dict(holder.evaluate(_READ_CHARTS))
