"""A robot is shown as having arrived only if its track ends at its goal."""

from test_headings import drive
from test_player import hall, plan


def cells(player, name):
    return player.page.locator(f"tr:has([title={name}]) td").all_inner_texts()[1:4]


def ending_at(x):
    """The hall's plan, in which Ann ends here. Her goal is at 9."""
    answer = plan()
    answer["trajectories"][0]["waypoints"][-1][1] = x
    return answer


def test_a_robot_that_stops_short_never_arrives(render):
    player = render(hall(), ending_at(6))
    assert cells(player, "ann") == ["0.00", "never", "–"]
    assert cells(player, "bob") == ["2.00", "7.00", "5.00"]
    assert player.page.get_attribute("td.missed", "title") == "It ends 3.00 m from its goal"
    assert "1 robot does not arrive" in player.page.inner_text("#facts")


def test_a_recording_that_ends_near_the_goal_arrives(render):
    player = render(hall(), ending_at(8.96))
    assert cells(player, "ann") == ["0.00", "8.00", "8.00"]
    assert player.page.locator(".missed").count() == 0


def test_a_base_that_ends_facing_the_wrong_way_never_arrives(render):
    scenario, answer = drive()
    answer["trajectories"][0]["headings"][-1] = 0
    assert cells(render(scenario, answer), "ann") == ["0.00", "never", "–"]


def test_after_a_failure_no_robot_arrives(render):
    player = render(hall(), {"status": "no_path", "robot": "ann", "message": "ann has no path"})
    assert [cells(player, name)[1:] for name in ("ann", "bob")] == [["no plan", "–"]] * 2
