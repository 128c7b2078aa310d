# A team of TurtleBot3 Burgers.
# planner.yaml explains each key, and docs/driving.md has the tracking error.
/**:
  ros__parameters:
    robots: [tb0, tb1, tb2]
    safe_radius: 0.21
    tracking_margin: 0.06
    base:
      kind: differential
      max_speed: 0.22
      max_acceleration: 2.5
      max_turn_rate: 2.84
      max_turn_acceleration: 3.2
    follower:
      latency: 0.13            # odometry at 20 Hz, and 80 ms until the wheels obey
    obstacle_timeout: 1.0      # if you run a tracker, the fleet stands once it has been silent for this long
    hold_without_tracker: true
    hold_without_pose: true    # all stand until every robot in `robots` has been heard
