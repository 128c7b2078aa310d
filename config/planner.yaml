# The parameters of every node of stgcs_planner, in metres and seconds. docs/ros.md has them all.
# A list must not mix kinds of number: write [1.0, 2.5], not [1, 2.5].
/**:
  ros__parameters:
    # ---- The team ----
    frame_id: map              # all planning is in this frame; other frames come through /tf
    robots: [r0, r1, r2]       # each has the topics NAME/odom, NAME/goal_pose, NAME/trajectory, ...
    safe_radius: 0.5           # the least distance between two centres; a robot's radius is half of it
    velocity:                  # what plans may use: bounds on each axis, a speed limit, or both
      min: [-1.0, -1.0]
      max: [1.0, 1.0]
      # max_speed: 1.0
    tracking_margin: 0.05      # how far a robot may stray from its trajectory; plans keep this room
    # robot:                   # what differs from robot to robot
    #   r0:
    #     radius: 0.4
    #     velocity: {max_speed: 0.5}    # replaces the whole of `velocity` above
    #     start: [1.0, 1.0]             # where it is until its odometry arrives

    # ---- planner_node ----
    planner: auto              # auto, pbs, rp or sp
    solver: search             # search or relaxation
    time_limit: 0.2            # for one replan
    delivery_time: 0.05        # for a trajectory to reach its robot
    lookahead: 0.25            # how far ahead followers look; a new trajectory keeps that much of the old
    headway: 0.4               # the time left between two robots' uses of one place
    prediction_horizon: 5.0    # how long an obstacle is taken to keep its velocity
    obstacle_margin: 0.1       # the extra room that new plans leave to obstacles
    obstacle_timeout: 5.0      # a silent tracker's obstacles expire after this; 0 for never
    odometry_timeout: 1.0      # a robot that is silent for longer is held to its trajectory
    goal_tolerance: 0.25       # a goal too near a wall may move this far
    step_aside: true           # an idle robot may be moved out of the way, and back
    action_patience: 5.0       # an action is aborted once its robot has been blocked for this long
    save_failures: false       # true saves each failed request as a scenario file

    # ---- region_node ----
    # map: /path/to/map.yaml   # a Nav2 map file; without one, the topic `map`
    allow_unknown: false       # true lets robots into unknown cells

    # ---- follower_node and sim_node (docs/driving.md) ----
    # To drive a base, fit velocity and tracking_margin above to it. No base with these limits can hold
    # 5 cm at those speeds: this one needs, for example, max_speed 0.5 with tracking_margin 0.12.
    base:                      # a robot's own values go under robot.NAME.base
      kind: holonomic          # or differential
      max_acceleration: 2.5
      max_turn_rate: 2.0
      max_turn_acceleration: 6.0
      stamped_cmd_vel: false   # true for geometry_msgs/TwistStamped
    follower:
      latency: 0.05            # the odometry's period, plus the delay until a command acts
      odometry_timeout: 0.3    # a robot whose odometry is older is stopped
