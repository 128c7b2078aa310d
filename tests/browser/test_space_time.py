"""Finding waits, reading times and keeping one's place in the space-time view."""

import re

import pytest
from pytest import approx
from test_headings import INK, drive
from test_player import BLUE, hall, plan

VIEW, STILL, MOVING = "#space-time", "#space-time .still", "#space-time .moving"


@pytest.fixture
def space_time(render):
    def open_view(scenario, answer):
        player = render(scenario, answer)
        player.page.check("[value=space-time]")
        return player

    return open_view


def waits(player):
    return {text for text in player.labels(STILL) if "waits" in text}


def ticks(player):
    """The height in pixels of each time that can be read on the ruler."""
    size = player.page.locator(VIEW).bounding_box()
    return {
        float(text.split()[0]): y - 4
        for text, (left, right, y) in player.labels(STILL).items()
        if re.fullmatch(r"\+?[\d.]+ s", text)
        and 0 <= left < right <= size["width"]
        and 0 < y < size["height"]
    }


def zoom_in_on_ann(player):
    player.seek(7)
    at = player.blob(BLUE, MOVING)
    player.point_at(*at[:2], VIEW)
    player.page.mouse.wheel(0, -700)
    while player.blob(BLUE, MOVING)[2] < 2 * at[2]:
        player.settle()
    return player.blob(BLUE, MOVING)[:2]


def test_waits_are_marked_with_their_robot_and_length(space_time):
    answer = plan()
    answer["trajectories"][0]["waypoints"] = [[0, 1, 1], [3, 4, 1], [4, 4, 1.0001], [5.5, 4, 1], [10.5, 9, 1]]
    player = space_time(hall(), answer)
    assert waits(player) == {"ann waits 2.5 s", "bob waits 1.0 s"}
    player.page.click("td[title=bob]")
    assert waits(player) == {"bob waits 1.0 s"}
    dark = player.blob(INK, STILL)[2]
    player.page.uncheck("[name=waits]")
    assert waits(player) == set()
    assert player.blob(INK, STILL)[2] < dark - 50


def test_turning_on_the_spot_and_resting_at_the_goal_are_not_waits(space_time):
    assert waits(space_time(*drive())) == {"bob waits 1.0 s"}


def test_the_ruler_has_a_title_and_a_tag_at_the_present(space_time):
    player = space_time(hall(), plan())
    player.seek(4)
    assert "time" in player.labels(STILL)
    assert player.labels(MOVING)["4.00 s"][2] - 4 == approx(ticks(player)[4], abs=1)


def test_zoomed_in_the_ruler_stays_in_sight_and_is_true_for_what_was_zoomed_on(space_time):
    player = space_time(hall(), plan())
    _, y = zoom_in_on_ann(player)
    assert len(ticks(player)) >= 4
    assert ticks(player)[7] == approx(y, abs=2)


def test_on_a_phone_the_times_of_a_wall_clock_can_be_read(space_time, page):
    page.set_viewport_size({"width": 320, "height": 568})
    player = space_time(hall(), plan(clock=1_800_000_000))
    assert {0, 8} <= set(ticks(player))
    assert "time after 1800000000 s" in player.labels(STILL)


@pytest.mark.parametrize("chosen", [False, True])
def test_turning_keeps_what_was_zoomed_on_in_its_place(space_time, chosen):
    player = space_time(hall(), plan())
    if chosen:
        player.page.click("td[title=ann]")
    before, compass = zoom_in_on_ann(player), player.labels(STILL)["x"]
    player.drag(250, 40, VIEW)
    assert player.blob(BLUE, MOVING)[:2] == approx(before, abs=2)
    assert player.labels(STILL)["x"] != compass
