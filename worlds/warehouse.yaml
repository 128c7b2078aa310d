# Six robots cross a warehouse, while a worker walks down its middle aisle.
map: maps/warehouse.yaml
safe_radius: 0.4
velocity: {max_speed: 1.0}
robots:
  - {name: r0, start: [-5.8, 3.0], goal: [5.8, -1.4]}
  - {name: r1, start: [-5.8, 0.0], goal: [5.8, 1.4]}
  - {name: r2, start: [-5.8, -3.0], goal: [2.8, 4.0]}
  - {name: r3, start: [5.8, 3.0], goal: [-2.8, -4.0]}
  - {name: r4, start: [5.8, 0.0], goal: [-5.8, -1.4]}
  - {name: r5, start: [5.8, -3.0], goal: [-5.8, 1.4]}
obstacles:
  - {name: worker, radius: 0.25, track: [[2, 0, 4.3], [16, 0, -4.3]]}
