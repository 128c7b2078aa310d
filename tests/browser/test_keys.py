"""The keyboard moves the camera, and goes on working after a click."""

import pytest
from pytest import approx
from test_player import BLUE, hall, plan

SETTINGS = "[...document.querySelectorAll('label input, select')].map((it) => it.checked ?? it.value)"


@pytest.fixture
def player(render):
    return render(hall(), plan())


def press(player, *keys):
    for key in keys:
        player.page.keyboard.press(key)


def test_keys_zoom_pan_and_fit_the_floor(player):
    (x, y, _), scale = player.blob(BLUE), player.scale()
    press(player, "a", "a", "d", "w", "S", "s")
    assert player.blob(BLUE)[:2] == approx([x + 40, y - 40], abs=0.5)
    press(player, "+", "=", "-")
    assert player.scale() == approx(1.25 * scale, rel=0.01)
    press(player, "0")
    assert player.blob(BLUE)[:2] == approx([x, y], abs=0.5)


def test_keys_turn_space_time_and_move_only_the_view_that_has_the_focus(player):
    player.page.check("[value=both]")
    player.page.focus("#space-time")
    floor, seen = player.image("#floor .still"), {player.image("#space-time .still")}
    for key in "er+d":
        press(player, key)
        seen.add(player.image("#space-time .still"))
    assert len(seen) == 5
    assert player.image("#floor .still") == floor


@pytest.mark.parametrize(
    "control", ["[value=both]", "[name=paths]", "#floor .fit", "#speed", "#keys summary"]
)
def test_keys_work_after_a_click_on_a_control(player, control):
    player.page.click(control)
    if control == "#speed":
        press(player, "Enter")
    settings = player.page.evaluate(SETTINGS)
    press(player, "End", "Home", "Shift+ArrowRight")
    assert player.time() == 1
    player.page.select_option("#speed", "0.1")
    press(player, "Space")
    assert player.page.get_attribute("#play", "aria-label") == "Pause"
    assert player.page.evaluate(SETTINGS) == [*settings[:-1], "0.1"]


def test_a_control_that_is_reached_with_tab_keeps_its_own_keys(player):
    player.page.click("[name=map]")
    press(player, "Tab", "Space")
    assert not player.page.is_checked("[name=regions]")
    assert player.page.get_attribute("#play", "aria-label") == "Play"
