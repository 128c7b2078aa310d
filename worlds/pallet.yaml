# Six robots cross a warehouse. Only their lidars find the worker, and the pallet, which none of them sees from its start.
map: maps/warehouse.yaml
safe_radius: 0.4
velocity: {max_speed: 1.0}
robots:
  - {name: r0, start: [-6.0, 0.9], goal: [5.8, 0.9]}
  - {name: r1, start: [-6.0, -1.8], goal: [5.8, -1.8]}
  - {name: r2, start: [-6.0, 2.8], goal: [5.8, 2.0]}
  - {name: r3, start: [4.0, 4.0], goal: [-5.8, 4.0]}
  - {name: r4, start: [5.8, -2.8], goal: [-5.8, -0.8]}
  - {name: r5, start: [4.0, -4.0], goal: [-5.8, -2.8]}
unreported:
  boxes:
    - {name: pallet, centre: [3.1, 0.9], size: [1.2, 0.8], heading: 0.05}
  people:
    - {name: worker, radius: 0.25, track: [[4, 0, 2.8], [11, 0, -2.8]]}
