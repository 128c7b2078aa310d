"""The arrows that show headings, and the chart of a robot's speed."""

import math

import pytest
from pytest import approx
from test_player import BLUE, MARKUP, hall, plan

WHITE, INK = "#ffffff", "#1e293b"
BASE = {"kind": "differential", "max_acceleration": 1, "max_turn_rate": 2, "max_turn_acceleration": 9}

RED_AT = "(canvas, [x, y]) => canvas.getContext('2d').getImageData(x, y, 1, 1).data[0]"

# The topmost row of one colour in a column of a canvas, in pixels.
TOP = """(canvas, [color, x]) => {
  const wanted = [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16));
  const { data } = canvas.getContext("2d").getImageData(x, 0, 1, canvas.height);
  const matches = (row) => wanted.every((channel, at) => Math.abs(data[4 * row + at] - channel) < 12);
  return [...Array(canvas.height).keys()].find((row) => data[4 * row + 3] > 140 && matches(row));
}"""


def drive(name="ann"):
    """A scenario and its plan, in which Ann has a base and Bob has none.

    She speeds up for 2 s, goes east at 1 m/s, brakes from 8 s to 10 s, and turns left until 12 s.
    """
    scenario, answer = hall((name, "bob")), plan((name, "bob"))
    scenario["robots"][0] |= {"base": BASE, "start_heading": 0, "goal_heading": math.pi / 2}
    ramp = [step / 4 for step in range(9)]
    waypoints = [[t, 1 + t * t / 4, 1] for t in ramp] + [[10 - t, 9 - t * t / 4, 1] for t in ramp[::-1]]
    headings = [0] * len(waypoints) + [math.pi / 2]
    answer["trajectories"][0] |= {"waypoints": [*waypoints, [12, 9, 1]], "headings": headings}
    return scenario, answer


@pytest.fixture
def player(render):
    player = render(*drive())
    player.page.uncheck("[name=names]")
    player.page.uncheck("[name=paths]")
    return player


def arrow_corners(player, canvas="#floor .moving"):
    """The ways from the centre of Ann's disc, in steps of 45 degrees, in which the arrow reaches far out."""
    (x, y, blue), (_, _, white) = player.blob(BLUE, canvas), player.blob(WHITE, canvas)
    reach = 0.55 * math.sqrt((blue + white) / math.pi)

    def is_white(degrees):
        at = [x + reach * math.cos(math.radians(degrees)), y - reach * math.sin(math.radians(degrees))]
        return player.canvas(canvas).evaluate(RED_AT, at) > 200

    return set(filter(is_white, range(0, 360, 45)))


def test_the_arrow_turns_with_the_robot(player):
    for time, tip in [(5, 0), (11, 45), (12, 90)]:
        player.seek(time)
        assert arrow_corners(player) == {tip, tip + 135, tip + 225}


def test_in_space_time_the_arrow_turns_with_the_camera(player):
    player.page.check("[value=space-time]")
    player.drag(80, 300, "#space-time")
    player.seek(5)
    player.point_at(*player.blob(BLUE, "#space-time .moving")[:2], "#space-time")
    player.page.mouse.wheel(0, -300)
    assert arrow_corners(player, "#space-time .moving") == {0, 135, 225}
    player.drag(251, 0, "#space-time")
    assert arrow_corners(player, "#space-time .moving") == {90, 225, 315}


def test_the_readout_has_the_chosen_robots_motion(player):
    def readout(time):
        player.seek(time)
        return player.canvas("#readout").inner_text()

    player.page.click("td[title=ann]")
    assert readout(0) == "0.00 m/s · heading 0.00 rad · turning 0.00 rad/s"
    assert [readout(time).split()[0] for time in (0.5, 1.3, 5, 9.5)] == ["0.25", "0.65", "1.00", "0.25"]
    assert readout(11) == "0.00 m/s · heading 0.79 rad · turning 0.79 rad/s"
    player.page.click("td[title=bob]")
    assert [readout(time) for time in (2.9, 3.1, 7.1)] == ["0.00 m/s", "1.00 m/s", "0.00 m/s"]
    assert player.page.inner_text("#charted") == "Speed of bob"


def test_the_curve_has_the_speed_under_the_cursor(player):
    def cursor_and_curve(time):
        player.seek(time)
        x = player.blob(INK, "#speed-chart .moving")[0]
        return x, player.canvas("#speed-chart .still").evaluate(TOP, [BLUE, round(x)])

    player.page.click("td[title=ann]")
    (x1, half), (x5, full), (x11, rest) = map(cursor_and_curve, (1, 5, 11))
    assert (x11 - x5) / (x5 - x1) == approx(6 / 4, abs=0.02)
    assert rest - full > 50
    assert (rest - half) / (rest - full) == approx(0.5, abs=0.04)


def test_a_click_on_the_chart_goes_to_that_time(player):
    player.seek(7)
    x = player.blob(INK, "#speed-chart .moving")[0]
    player.seek(0)
    player.point_at(x, 60, "#speed-chart")
    player.page.mouse.down()
    assert player.time() == approx(7, abs=0.03)
    player.point_at(0, 60, "#speed-chart")
    player.page.mouse.up()
    assert player.time() == 0


def test_turning_on_the_spot_counts_as_moving(player):
    assert player.page.locator("tbody tr path").nth(1).get_attribute("d") == "M0.0 0H100.0"


def test_a_plan_with_no_headings_has_no_arrows_and_no_chart(render):
    player = render(hall(), plan())
    player.page.uncheck("[name=names]")
    assert player.blob(WHITE)[2] == 0
    player.page.click("td[title=ann]")
    assert player.page.is_hidden("#speed-chart")


def test_the_name_on_the_chart_stays_text(render):
    player = render(*drive(MARKUP))
    player.page.click("tbody td")
    assert player.canvas("#charted").text_content() == f"Speed of {MARKUP}"
