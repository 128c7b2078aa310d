# The two TurtleBot3 Waffles of nav2_simulation.launch.py, with the limits of their model.
# planner.yaml explains each key.
/**:
  ros__parameters:
    use_sim_time: true
    robots: [robot1, robot2]
    safe_radius: 0.44
    tracking_margin: 0.1
    base:
      kind: differential
      max_speed: 0.46
      max_acceleration: 1.0
      max_turn_rate: 1.9
      max_turn_acceleration: 2.0
    follower:
      latency: 0.1             # odometry at 30 Hz, through Gazebo's bridge
    hold_without_pose: true    # both stand until both are localised
