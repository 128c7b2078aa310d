# Robots with real bases cross a workshop. Their plans speed up, slow down and turn as the bases can.
# Units are metres, seconds and radians. A heading of 0 is along x, and 1.57 is along y.

regions:
  - [[0, 0], [14, 0], [14, 2], [0, 2]]            # the south aisle
  - [[0, 6], [14, 6], [14, 8], [0, 8]]            # the north aisle
  - [[0, 0], [2.5, 0], [2.5, 8], [0, 8]]          # the cross aisles
  - [[6, 0], [8, 0], [8, 8], [6, 8]]
  - [[11.5, 0], [14, 0], [14, 8], [11.5, 8]]

safe_radius: 0.7
velocity: {max_speed: 1.2}

base:                           # from the data sheet
  kind: differential            # it moves only the way it faces; a holonomic base moves in any direction
  max_acceleration: 1.0         # m/s²; braking and cornering both count
  max_turn_rate: 1.5            # rad/s
  max_turn_acceleration: 2.0    # rad/s²
  reverse: false                # whether a differential base may drive backwards
  reserve: 0.2                  # the share of the three limits that plans leave to the follower

robots:
  - {name: runner0, start: [1, 1], start_heading: 0, goal: [13, 7], goal_heading: 1.57}
  - {name: runner1, start: [13, 1], start_heading: 1.57, goal: [1, 7]}      # it may arrive facing any way
  - name: tug
    start: [10, 7]
    start_heading: 0
    goal: [4, 1]
    radius: 0.5
    velocity: {max_speed: 0.8}
    base: {max_acceleration: 0.5, reverse: true}    # its own keys replace the scenario's, one by one
  - name: omni
    start: [1.2, 4]
    start_heading: 1.57
    goal: [12.8, 4]
    goal_heading: -1.57
    base: {kind: holonomic}
