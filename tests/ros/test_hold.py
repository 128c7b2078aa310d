"""`<robot>/hold`, and the end of a cancelled action, with the planner, the followers and simulated bases."""

import math
import signal

from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import Twist
from std_srvs.srv import SetBool
from stgcs_planner.msg import FollowerStatus, RobotStatus

from harness import HISTORY, LATCHED
from loop import Loop, shipped
from team import Team
from test_action import Navigator
from test_operators import AISLE


def hold(ros, robot, held):
    assert ros.call(SetBool, f"{robot}/hold", SetBool.Request(data=held)).success


def drive_off(ros):
    """One robot at full speed on a long trip, with its action's client and goal."""
    loop = Loop(ros, {**shipped("warehouse"), "robots": ["r0"], "action_patience": 0.5}, (1, 3))
    navigator = Navigator(ros, "r0")
    handle = navigator.go(12, 3)
    loop.until(lambda: loop.robots[0].motion.places[-1].real > 3, "full speed")
    return loop, navigator, handle


def is_left_alone(loop, commands):
    """Whether a second passes with no command and no motion."""
    count, place = len(commands), loop.robots[0].motion.places[-1]
    loop.wait(1)
    return len(commands) == count and abs(loop.robots[0].motion.places[-1] - place) < 1e-3


def test_a_held_robot_stops_gets_no_commands_and_goes_on_when_released(ros):
    loop, navigator, handle = drive_off(ros)
    commands, statuses = ros.listen(Twist, "r0/cmd_vel"), ros.listen(FollowerStatus, "r0/follower_status")
    hold(ros, "r0", True)
    loop.wait(3)
    assert commands and is_left_alone(loop, commands)
    assert (statuses[-1].held, statuses[-1].planner_timeout) == (True, 0.5)
    feedback = navigator.feedback[-1]
    assert (feedback.status.state, feedback.status.reason) == (RobotStatus.BLOCKED, "held")
    assert (feedback.estimated_time_remaining.sec, feedback.status.arrival.sec) == (0, 0)

    hold(ros, "r0", False)
    assert navigator.outcome(handle)[0] == GoalStatus.STATUS_SUCCEEDED


def test_a_hold_outlasts_a_restart_of_either_node(ros):
    loop = Loop(ros, {**shipped("warehouse"), "robots": ["r0"]}, (1, 3))
    (robot,), commands = loop.robots, ros.listen(Twist, "r0/cmd_vel")
    statuses = ros.listen(FollowerStatus, "r0/follower_status", HISTORY)
    hold(ros, "r0", True)
    ros.until(lambda: statuses and statuses[-1].held, "the follower to hear it")

    loop.planner.stop(signal.SIGKILL)
    planner = ros.start("planner_node", loop.parameters)
    ros.until(lambda: "r0 is held" in planner.output, "the planner to learn of it")

    def is_held():
        loop.send((5, 3))
        loop.wait(0.2)
        return robot.status.reason == "held"

    ros.until(is_held, "the goal to wait")
    loop.follower.stop()
    follower = ros.start("follower_node", loop.parameters)
    ros.until(lambda: "r0 gets no commands" in follower.output, "the follower to learn of it")
    loop.wait(0.5)
    assert is_left_alone(loop, commands) and abs(robot.motion.places[-1] - (1 + 3j)) < 0.05

    hold(ros, "r0", False)
    loop.arrive((5, 3))


def test_the_action_of_a_robot_that_waits_for_a_held_one_goes_on(ros):
    team = Team(ros, {"r0": (2, 1.5), "r1": (4, 1.5)}, AISLE, action_patience=0.2, velocity={"max_speed": 3})
    hold(ros, "r1", True)
    navigator = Navigator(ros, "r0")
    handle = navigator.go(9, 0.5)
    assert "r1" in team.status("r0", RobotStatus.BLOCKED, "held").message
    ros.spin(1)
    hold(ros, "r1", False)
    assert navigator.outcome(handle)[0] == GoalStatus.STATUS_SUCCEEDED


def test_a_cancel_is_answered_at_rest(ros):
    loop, navigator, handle = drive_off(ros)
    statuses = ros.listen(GoalStatusArray, "r0/navigate/_action/status", LATCHED)
    ros.until(lambda: statuses, "the action's status")
    handle.cancel_goal_async()
    assert navigator.outcome(handle) == (GoalStatus.STATUS_CANCELED, 0, "")
    place = loop.robots[0].motion.places[-1]
    loop.wait(2)
    assert abs(loop.robots[0].motion.places[-1] - place) < 0.06
    assert GoalStatus.STATUS_CANCELING in [it.status_list[-1].status for it in statuses]


def test_a_cancel_is_answered_though_the_robot_is_driven_by_hand(ros):
    loop, navigator, handle = drive_off(ros)
    loop.follower.stop(signal.SIGKILL)
    joystick, circle = ros.publisher(Twist, "r0/cmd_vel"), Twist()
    circle.linear.x, circle.angular.z = 0.6, math.pi / 4
    ros.node.create_timer(0.02, lambda: joystick.publish(circle))
    handle.cancel_goal_async()
    status, _, message = navigator.outcome(handle)
    assert (status, message) == (GoalStatus.STATUS_CANCELED, "the robot has not been seen to stop")
