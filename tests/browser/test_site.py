"""Outlines, zones and stations in the player."""

from pytest import approx
from test_headings import WHITE, drive
from test_player import BLUE

NAME = "<img src=x>"
SITE = {
    "zones": [{"name": NAME, "polygon": [[3, 0], [7, 0], [7, 2], [3, 2]], "max_speed": 2, "direction": 0}],
    "stations": [{"name": "charger", "pose": [5, 3, 0]}],
}


def test_a_robot_with_a_footprint_has_that_area(render):
    scenario, answer = drive()
    scenario["robots"][0] |= {"footprint": [[0.6, 0.2], [-0.6, 0.2], [-0.6, -0.2], [0.6, -0.2]]}
    player = render(scenario, answer)
    player.page.uncheck("[name=names]")
    player.seek(5)
    assert (player.blob(BLUE)[2] + player.blob(WHITE)[2]) / player.scale() ** 2 == approx(0.48, rel=0.15)


def test_zones_and_stations_are_named_in_plain_text_and_can_be_hidden(render):
    scenario, answer = drive()
    player = render(scenario | {"site": SITE}, answer)
    assert {NAME, "2 m/s, one way", "charger"} <= set(player.labels("#floor .still"))
    assert player.page.locator("img").count() == 0
    player.page.uncheck("[name=site]")
    player.seek(1)
    assert NAME not in player.labels("#floor .still")
