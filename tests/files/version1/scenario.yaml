# Every key of version 1 but the map's. Later releases must read the files in this folder as they are.
version: 1
regions:
  - [[0, 0], [10, 0], [10, 6], [0, 6]]
safe_radius: 0.5
velocity:
  min: [-1.0, -0.5]
  max: [2.0, 1.0]
  max_speed: 1.25
horizon: 50
robots:
  - name: Zoë
    start: [1, 1]
    goal: [9, 1]
  - {name: tug, start: [9, 5], goal: [1, 5], start_time: 2, radius: 0.4, velocity: {max_speed: 0.5}}
obstacles:
  - {name: cart, radius: 0.3, track: [[0, 5, 3], [8, 6, 3]], present: {from: 1, until: 20}}
