"""Renders pages with the real command, and opens them in headless Chromium with no network."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

STGCS = os.environ.get("STGCS", Path(__file__).parents[2] / "target/release/stgcs")

# The middle and the area, in pixels, of all that has one colour on a canvas.
BLOB = """(canvas, color) => {
  const wanted = [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16));
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let [x, y, area] = [0, 0, 0];
  for (let pixel = 0; 4 * pixel < data.length; pixel++) {
    const differs = wanted.some((channel, at) => Math.abs(data[4 * pixel + at] - channel) > 4);
    if (differs || data[4 * pixel + 3] < 140) continue;
    x += (pixel % canvas.width) + 0.5;
    y += Math.floor(pixel / canvas.width) + 0.5;
    area += 1;
  }
  return [x / area, y / area, area];
}"""

# Makes each canvas keep the text that it shows.
KEEP_TEXT = """{
  const context = CanvasRenderingContext2D.prototype;
  const { clearRect, fillText } = context;
  context.clearRect = function (...box) {
    this.canvas.written = {};
    clearRect.apply(this, box);
  };
  context.fillText = function (text, x, y) {
    const { actualBoundingBoxLeft: left, actualBoundingBoxRight: right } = this.measureText(text);
    this.canvas.written[text] = [x - left, x + right, y];
    fillText.call(this, text, x, y);
  };
}"""


class Player:
    """The page, as far as a viewer can see and touch it."""

    def __init__(self, page):
        self.page = page

    def settle(self):
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def canvas(self, name):
        self.settle()
        return self.page.locator(name)

    def blob(self, color, canvas="#floor .moving"):
        return self.canvas(canvas).evaluate(BLOB, color)

    def image(self, canvas):
        return self.canvas(canvas).evaluate("(canvas) => canvas.toDataURL()")

    def labels(self, canvas):
        """What was last written on a canvas, with each text's left end, right end and baseline."""
        return self.canvas(canvas).evaluate("(canvas) => canvas.written")

    def scale(self):
        """Pixels to a metre, by the scale bar."""
        bar = self.canvas("#scale")
        return bar.bounding_box()["width"] / float(bar.inner_text().split()[0])

    def time(self):
        return float(self.page.inner_text("#clock").split()[0])

    def seek(self, time):
        self.page.fill("#scrub", str(time))

    def point_at(self, x, y, view="#floor"):
        corner = self.page.locator(view).bounding_box()
        self.page.mouse.move(corner["x"] + x, corner["y"] + y)

    def drag(self, dx, dy, view="#floor"):
        self.point_at(200, 200, view)
        self.page.mouse.down()
        self.point_at(200 + dx, 200 + dy, view)
        self.page.mouse.up()


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        # With no path, playwright takes its own.
        path = shutil.which(os.environ.get("CHROMIUM", "chromium"))
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def page(browser):
    """A tab with no network. The test fails if its page errs, alerts or asks for another file."""
    tab, mishaps = browser.new_page(offline=True, viewport={"width": 1280, "height": 720}), []
    tab.set_default_timeout(120_000)
    tab.add_init_script(KEEP_TEXT)
    tab.on("pageerror", lambda error: mishaps.append(error.message))
    tab.on("dialog", lambda dialog: (mishaps.append(dialog.message), dialog.dismiss()))
    tab.on("console", lambda line: line.type == "error" and mishaps.append(line.text))
    tab.on("request", lambda request: request.is_navigation_request() or mishaps.append(request.url))
    yield tab
    tab.close()
    assert mishaps == []


@pytest.fixture
def render(page, tmp_path):
    """Opens the player of a scenario and a plan, with any further options of `stgcs render`."""

    def open_player(scenario, plan, *options):
        inputs, output = [tmp_path / "scenario.json", tmp_path / "plan.json"], tmp_path / "page.html"
        for path, contents in zip(inputs, [scenario, plan], strict=True):
            path.write_text(json.dumps(contents))
        subprocess.run([STGCS, "render", *inputs, "--output", output, *options], check=True)
        page.goto(output.as_uri())
        page.wait_for_selector("#clock:not(:empty)")
        return Player(page)

    return open_player
