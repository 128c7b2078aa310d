"""The page on small screens, and with long names."""

import pytest
from test_headings import drive
from test_player import hall, plan

PHONES = [(320, 568), (360, 740), (568, 320), (740, 360), (844, 390)]
LONG = tuple("north_warehouse_" * 6 + end for end in ("r01", "r02"))

# The parts of the page that reach beyond the window or would scroll sideways.
SPILLING = """() => [...document.querySelectorAll("html, header > *, footer > *, #message, #robot-table")]
  .filter((part) => {
    const { right, bottom } = part.getBoundingClientRect();
    const scrolls = part.matches("html, #message, #robot-table") && part.scrollWidth > part.clientWidth;
    return scrolls || right > innerWidth + 1 || bottom > innerHeight + 1;
  })
  .map((part) => part.id || part.tagName)"""


def box(page, part):
    return page.locator(part).bounding_box()


@pytest.mark.parametrize(("width", "height"), PHONES)
def test_a_phone_has_room_for_the_slider_the_table_and_the_floor(render, page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    render(*drive())
    assert box(page, "#scrub")["width"] >= 240
    assert box(page, "#robot-table")["height"] >= 120
    assert box(page, "#floor")["height"] >= 180
    assert page.evaluate(SPILLING) == []
    page.click("#layer-list summary")
    page.uncheck("[name=names]")
    page.click("td[title=bob]")
    assert page.inner_text("[aria-selected] td") == "bob"
    assert page.is_visible("#speed-chart")


def test_a_wall_clock_leaves_the_slider_its_room(render, page):
    page.set_viewport_size({"width": 320, "height": 568})
    render(hall(), plan(clock=1_800_000_000))
    assert box(page, "#scrub")["width"] >= 240
    assert page.evaluate(SPILLING) == []


@pytest.mark.parametrize(("width", "height"), [(320, 568), (740, 360), (1280, 720)])
def test_long_names_fit_and_can_be_told_apart(render, page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    failure = {"status": "no_path", "robot": LONG[0], "message": f"{LONG[0]} has no path"}
    player = render(hall(LONG), failure, "--title", LONG[0])
    assert page.evaluate(SPILLING) == []
    assert box(page, "h1")["height"] < 30
    labels = player.labels("#floor .moving")
    assert all(right - left < 260 for left, right, _ in labels.values())
    assert any(text.endswith("r02") for text in labels)
    end, cell = page.get_by_text("r02", exact=True).bounding_box(), box(page, f"td[title={LONG[1]}]")
    assert end["x"] + end["width"] <= cell["x"] + cell["width"]
