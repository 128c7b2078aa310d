"""Every control of the player, judged by the pixels and the text that it shows."""

import math

import pytest
from pytest import approx

BLUE, OBSTACLE, RED, WALL = "#2563eb", "#566274", "#dc2626", "#334155"
MARKUP = '</script><img src=x onerror="alert(1)">&amp;{{scene}}<!--<script>'


def hall(names=("ann", "bob")):
    return {
        "regions": [[[0, 0], [10, 0], [10, 6], [0, 6]]],
        "safe_radius": 0.8,
        "velocity": {"max_speed": 1},
        "robots": [
            {"name": names[0], "start": [1, 1], "goal": [9, 1]},
            {"name": names[1], "start": [9, 3], "goal": [5, 3], "start_time": 2},
        ],
        "obstacles": [{"name": "cart", "radius": 0.6, "track": [[0, 2, 5], [4, 6, 5]]}],
    }


def plan(names=("ann", "bob"), clock=0):
    tracks = [[[0, 1, 1], [8, 9, 1]], [[2, 9, 3], [3, 9, 3], [7, 5, 3]]]
    tracks = [[[clock + t, x, y] for t, x, y in track] for track in tracks]
    return {"trajectories": [{"robot": n, "waypoints": w} for n, w in zip(names, tracks, strict=True)]}


@pytest.fixture
def player(render):
    return render(hall(), plan())


def test_bodies_have_their_true_size_and_place(player):
    scale = player.scale()
    (x, y, area), (cart_x, cart_y, cart_area) = player.blob(BLUE), player.blob(OBSTACLE)
    assert [math.sqrt(it / math.pi) / scale for it in (area, cart_area)] == approx([0.4, 0.6], abs=0.01)
    assert ((cart_x - x) / scale, (y - cart_y) / scale) == approx((1, 4), abs=0.02)


def test_scrubbing_and_keys_move_the_robots(player):
    start = player.blob(BLUE)[0]
    player.seek(2.5)
    assert (player.blob(BLUE)[0] - start) / player.scale() == approx(2.5, abs=0.02)
    player.page.keyboard.press("Shift+ArrowRight")
    assert player.time() == 3.5
    player.page.keyboard.press("End")
    assert (player.blob(BLUE)[0] - start) / player.scale() == approx(8, abs=0.02)


def test_it_plays_at_the_chosen_speed_pauses_and_stops_at_the_end(render, page):
    page.clock.install(time=0)
    player = render(hall(), plan())
    page.clock.pause_at(3600)
    page.select_option("#speed", "2")
    page.dispatch_event("#play", "click")
    page.clock.run_for(1000)
    assert player.time() == approx(2, abs=0.1)
    page.keyboard.press("Space")
    paused = player.time()
    page.clock.run_for(1000)
    assert player.time() == paused
    page.keyboard.press("Space")
    page.clock.run_for(4000)
    assert (player.time(), page.get_attribute("#play", "aria-label")) == (8, "Play")


def test_pan_zoom_and_fit(player):
    x, y, area = player.blob(BLUE)
    player.drag(120, -80)
    assert player.blob(BLUE)[:2] == approx([x + 120, y - 80], abs=0.5)
    player.point_at(x + 120, y - 80)
    player.page.mouse.wheel(0, -300)
    player.page.locator("#scale", has_text="0.5 m").wait_for()
    zoomed = player.blob(BLUE)
    assert zoomed[:2] == approx([x + 120, y - 80], abs=2)
    assert zoomed[2] > 2 * area
    player.page.click("#floor .fit")
    assert player.blob(BLUE) == approx([x, y, area], rel=0.01)


@pytest.mark.parametrize("layer", ["map", "regions", "paths", "ends", "obstacles", "names"])
def test_each_layer_goes_and_comes_back(player, layer):
    canvas = "#floor .moving" if layer in ("obstacles", "names") else "#floor .still"
    before = player.image(canvas)
    player.page.uncheck(f"[name={layer}]")
    assert player.image(canvas) != before
    player.page.check(f"[name={layer}]")
    assert player.image(canvas) == before


def test_a_turned_map_lies_where_its_origin_puts_it(render, tmp_path):
    """One wall cell, 2.25 m along the map's x and 0.75 m along its y, and a quarter turn about (10, 0)."""
    cells = ["0" if (column, row) == (4, 18) else "254" for row in range(20) for column in range(12)]
    (tmp_path / "map.pgm").write_text("P2 12 20 255\n" + " ".join(cells) + "\n")
    (tmp_path / "map.yaml").write_text(
        f"image: map.pgm\nresolution: 0.5\norigin: [10, 0, {math.pi / 2}]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.19\n"
    )
    scenario = {key: value for key, value in hall().items() if key != "regions"} | {"map": "map.yaml"}
    player = render(scenario, plan())
    (x, y, _), (wall_x, wall_y, _) = player.blob(BLUE), player.blob(WALL, "#floor .still")
    scale = player.scale()
    assert (1 + (wall_x - x) / scale, 1 + (y - wall_y) / scale) == approx((9.25, 2.25), abs=0.03)


def test_the_table_has_each_robots_times_and_follows_a_click_on_the_floor(player):
    rows = [row.split() for row in player.page.locator("tbody tr").all_inner_texts()]
    assert rows == [["ann", "0.00", "8.00", "8.00"], ["bob", "2.00", "7.00", "5.00"]]
    player.point_at(*player.blob(BLUE)[:2])
    player.page.mouse.down()
    player.page.mouse.up()
    assert player.page.inner_text("[aria-selected] td") == "ann"
    player.page.click("td[title=bob]")
    assert player.blob(BLUE)[2] == 0, "the others fade"


def test_the_space_time_view_rises_with_time_and_turns(player):
    player.page.check("[value=space-time]")
    player.seek(4)
    resting = player.blob(OBSTACLE, "#space-time .moving")
    player.seek(8)
    later = player.blob(OBSTACLE, "#space-time .moving")
    assert later[0] == approx(resting[0], abs=0.5)
    assert later[1] < resting[1] - 50
    tubes = player.image("#space-time .still")
    player.drag(150, 0, "#space-time")
    assert abs(player.blob(OBSTACLE, "#space-time .moving")[0] - later[0]) > 20
    assert player.image("#space-time .still") != tubes
    player.drag(0, 300, "#space-time")
    assert player.blob(OBSTACLE, "#space-time .moving")[2] > 1.5 * later[2], "from above, a disc is round"


def test_a_failure_shows_its_message_and_rings_the_start(render):
    player = render(hall(), {"status": "start_occupied", "robot": "ann", "message": "ann is in a wall"})
    assert player.page.inner_text("#message") == "ann is in a wall"
    assert player.page.inner_text("#status") == "start_occupied"
    assert player.page.inner_text("tr.blamed td") == "ann"
    assert math.dist(player.blob(RED)[:2], player.blob(BLUE)[:2]) < 0.4 * player.scale()


def test_a_recording_on_the_wall_clock_begins_where_it_begins(render):
    player = render(hall(), plan(clock=1_800_000_000))
    assert player.time() == 1_800_000_000
    start = player.blob(BLUE)[0]
    player.page.keyboard.press("Shift+ArrowRight")
    assert (player.blob(BLUE)[0] - start) / player.scale() == approx(1, abs=0.02)


def test_names_stay_text(render):
    names = (MARKUP, "b\u2028é")
    player = render(hall(names), {"status": "no_path", "robot": MARKUP, "message": MARKUP})
    assert player.page.locator("tbody td:first-child").all_text_contents() == list(names)
    assert player.page.text_content("#message") == MARKUP
    assert player.page.locator("img").count() == 0


def test_playing_200_robots_repaints_only_what_moves(render):
    starts = {f"r{index}": (1 + index % 20, 1 + index // 20) for index in range(200)}
    scenario = hall() | {"regions": [[[0, 0], [60, 0], [60, 12], [0, 12]]], "obstacles": []}
    scenario["robots"] = [{"name": n, "start": [x, y], "goal": [x + 30, y]} for n, (x, y) in starts.items()]
    tracks = {name: [[t, x + t, y] for t in range(31)] for name, (x, y) in starts.items()}
    player = render(scenario, {"trajectories": [{"robot": n, "waypoints": w} for n, w in tracks.items()]})
    player.page.check("[value=both]")
    start = player.blob(BLUE)[0]
    player.page.evaluate("""() => {
      const clear = CanvasRenderingContext2D.prototype.clearRect;
      window.repainted = new Set();
      CanvasRenderingContext2D.prototype.clearRect = function (...box) {
        repainted.add(this.canvas.className);
        clear.apply(this, box);
      };
    }""")
    player.page.select_option("#speed", "16")
    player.page.click("#play")
    player.page.locator("#clock", has_text="30.00 /").wait_for()
    assert (player.blob(BLUE)[0] - start) / player.scale() == approx(30, abs=0.2)
    assert player.page.evaluate("[...repainted]") == ["moving"]
