regions: [[[0, 0], [10, 0], [10, 6], [0, 6]]]
safe_radius: 0.5
velocity: {max_speed: 1.2}
base:
  kind: differential
  max_acceleration: 1.0
  max_turn_rate: 1.5
  max_turn_acceleration: 2.0
robots:
  - {name: r0, start: [1, 1], start_heading: 0, goal: [9, 1], goal_heading: 1.57}
  - {name: r1, start: [1, 3], goal: [9, 3], start_velocity: [0.5, -0.1], start_turn_rate: -0.3}
  - name: tug
    start: [1, 5]
    goal: [9, 5]
    base: {max_acceleration: 0.4, reverse: true, reserve: 0.1}
