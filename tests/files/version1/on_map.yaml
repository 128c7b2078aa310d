version: 1
map: room.yaml
allow_unknown: true
blocked_from: 65
safe_radius: 0.5
velocity: {max_speed: 1}
robots:
  - {name: r0, start: [1, 1.5], goal: [5.5, 1.5]}
