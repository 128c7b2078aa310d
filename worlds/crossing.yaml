# Eight robots swap halls through one narrow passage, while a cart crosses its eastern mouth.
map: maps/crossing.yaml
safe_radius: 0.4
velocity: {max_speed: 1.0}
robots:
  - {name: r0, start: [-4.0, 2.4], goal: [4.0, -2.4]}
  - {name: r1, start: [-4.0, 0.8], goal: [4.0, -0.8]}
  - {name: r2, start: [-4.0, -0.8], goal: [4.0, 0.8]}
  - {name: r3, start: [-4.0, -2.4], goal: [4.0, 2.4]}
  - {name: r4, start: [4.0, -2.4], goal: [-4.0, 2.4]}
  - {name: r5, start: [4.0, -0.8], goal: [-4.0, 0.8]}
  - {name: r6, start: [4.0, 0.8], goal: [-4.0, -0.8]}
  - {name: r7, start: [4.0, 2.4], goal: [-4.0, -2.4]}
obstacles:
  - {name: cart, radius: 0.25, track: [[0, 1.4, 3.5], [12, 1.4, -3.5]]}
