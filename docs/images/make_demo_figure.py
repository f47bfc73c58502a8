"""Take the README's picture of the demo's report: `python -m docs.images.make_demo_figure demo/report.html`."""

import sys
from pathlib import Path

from tests.browser import charts_in, opened

path = Path(__file__).with_name("demo.png")
with opened(Path(sys.argv[1]), height=1200) as page:
    explorer = page.locator("[data-noun=unit]")
    explorer.locator("tr", has_text="FS").first.click()
    charts_in(explorer)
    explorer.locator(".controls").evaluate("controls => controls.scrollIntoView()")
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)  # for the chart's buttons to fade
    bottom = explorer.locator("figure").nth(5).bounding_box()
    page.screenshot(path=path, clip={"x": 0, "y": 0, "width": 1500, "height": bottom["y"] + bottom["height"] + 6})
