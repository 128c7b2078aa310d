# A team of warehouse robots, 0.9 m across, whose plans run at 1.2 m/s.
# planner.yaml explains each key, and docs/driving.md has the tracking error.
/**:
  ros__parameters:
    robots: [amr0, amr1, amr2]
    safe_radius: 0.9
    tracking_margin: 0.12
    base:
      kind: differential
      max_speed: 1.5
      max_acceleration: 1.0
      max_turn_rate: 1.5
      max_turn_acceleration: 2.0
    follower:
      latency: 0.1             # odometry at 50 Hz, and 80 ms until the wheels obey
    obstacle_timeout: 1.0      # if you run a tracker, the fleet stands once it has been silent for this long
    hold_without_tracker: true
    hold_without_pose: true    # all stand until every robot in `robots` has been heard
