# A team of TurtleBot 4s.
# planner.yaml explains each key, and docs/driving.md has the tracking error.
/**:
  ros__parameters:
    robots: [tb0, tb1, tb2]
    safe_radius: 0.35
    tracking_margin: 0.08
    base:
      kind: differential
      max_speed: 0.306         # 0.46 if the Create 3's safety_override is full
      max_acceleration: 0.9
      max_turn_rate: 1.9
      max_turn_acceleration: 3.2
    follower:
      latency: 0.14            # odometry at 20 Hz, and 90 ms until the wheels obey
    obstacle_timeout: 1.0      # if you run a tracker, the fleet stands once it has been silent for this long
    hold_without_tracker: true
    hold_without_pose: true    # all stand until every robot in `robots` has been heard
