# The parameters of every node of stgcs_planner, in metres and seconds. docs/ros.md has them all.
# This file is for a holonomic base. Those beside it are for differential ones.
# A list must not mix kinds of number: write [1.0, 2.5], not [1, 2.5].
/**:
  ros__parameters:
    # ---- The team ----
    frame_id: map              # all planning is in this frame; other frames come through /tf or NAME/tf
    robots: [r0, r1, r2]       # each has the topics NAME/odom, NAME/goal_pose, NAME/trajectory, ...
    safe_radius: 0.5           # the least distance between two centres; a robot's radius is half of it
    # footprint: "[[0.5, 0.3], [-0.5, 0.3], [-0.5, -0.3], [0.5, -0.3]]"    # an outline in place of that radius
    tracking_margin: 0.1       # how far a robot may stray from its trajectory; plans keep this room
    base:                      # the data sheet; without it, plans bound velocity alone
      kind: holonomic          # or differential
      max_speed: 1.25
      max_acceleration: 2.5
      # max_deceleration: 4.0  # how hard it brakes in an emergency, if that is harder
      max_turn_rate: 2.0
      max_turn_acceleration: 6.0
      reverse: false           # whether a differential base may drive backwards
      # max_reverse_speed: 0.3 # how fast it may, if that is slower
      reserve: 0.2             # the share of the three limits above that plans leave to the follower
      # axle_offset: 0.15      # how far the odometry's point is ahead of a differential base's axle
      # stamped_cmd_vel: true  # TwistStamped or Twist; left out, whichever the base subscribes to
    odom_topic: odom           # the base's topics: under NAME, unless they begin with /
    cmd_vel_topic: cmd_vel
    scans: [scan]              # each robot's lidars, such as [scan_front, scan_rear]; a robot may have none
    use_scans: true            # false reads no lidar
    follower:
      latency: 0.1             # the odometry's period, plus the delay until the wheels obey a command
      odometry_timeout: 0.3    # a robot whose odometry is older brakes
      planner_timeout: 0.5     # so does one that has lost the planner for longer; 0 for never
      scan_timeout: 0.5        # so does one whose scanner has been heard, and then gives no scan for longer
    velocity:                  # what plans may use: at most 80% of base.max_speed, which is the default
      max_speed: 1.0
      # min: [-1.0, -1.0]      # bounds on each axis, instead or as well
      # max: [1.0, 1.0]
    # robot:                   # what differs from robot to robot
    #   r0:
    #     radius: 0.4
    #     base: {kind: differential}    # replaces single keys of `base`
    #     velocity: {max_speed: 0.5}    # replaces the whole of `velocity`
    #     odom_topic: odometry/filtered
    #     start: [1.0, 1.0]             # where it is until its odometry arrives
    #   r1:                             # another maker's vehicle; docs/vda5050.md has the steps
    #     vda5050: {manufacturer: acme, serial_number: "0042", version: 2.0.0}
    # vda5050: {broker: "mqtt://127.0.0.1:1883"}

    # ---- planner_node ----
    # site: /path/to/site.yaml # zones with rules, and stations; docs/sites.md has the format
    # speed_mask: /path/to/mask.yaml    # a Nav2 speed mask; one on Nav2's topics counts too
    planner: auto              # auto (pbs for up to 16 robots), pbs, rp or sp
    solver: search             # search or relaxation
    time_limit: 0.2            # for one replan
    delivery_time: 0.05        # for a trajectory to reach its robot
    # lookahead: 0.25          # how much of the old trajectory a new one keeps; follows from the base
    # headway: 0.4             # the time between two robots' uses of one place; follows from the base
    prediction_horizon: 5.0    # how long an obstacle is taken to keep its velocity
    obstacle_margin: 0.1       # the extra room that new plans leave to obstacles
    obstacle_topics: [obstacles, scan_obstacles]    # a tracker of your own, and tracker_node
    required_obstacle_topics: [obstacles]           # those that the fleet may be held for, as set below
    obstacle_timeout: 1.0      # a tracker that is silent for longer has failed; 0 for never
    hold_without_tracker: true # the fleet then stands until it is back; false lets its obstacles expire
    wait_for_tracker: false    # set it if you run a tracker: the fleet then also stands until it is first heard
    hold_without_pose: false   # set it on a real floor: the fleet stands until every robot's place is known
    odometry_timeout: 1.0      # a robot that is silent for longer is avoided wherever it may have got to
    goal_tolerance: 0.25       # a goal too near a wall may move this far
    step_aside: true           # an idle robot may be moved out of the way, and back
    action_patience: 5.0       # an action is aborted once its robot has been blocked for this long
    queue_patience: 60.0       # ...unless it queues, and the queue has moved within this time
    waypoint_pause: 0.0        # how long follow_waypoints stands at each pose
    save_failures: false       # true saves each failed request as a scenario file

    # ---- region_node and tracker_node ----
    # map: /path/to/map.yaml   # a Nav2 map file; without one, the topic `map`
    # keepout: /path/to/mask.yaml    # a Nav2 keepout mask; masks on Nav2's topics count too
    allow_unknown: false       # true lets robots into unknown cells
