# Eight pickers and two slow pallet movers share four aisles with a forklift and a walker.

regions:
  - [[0, 0], [4, 0], [4, 13.4], [0, 13.4]]                # the west dock
  - [[20, 0], [24, 0], [24, 13.4], [20, 13.4]]            # the east dock
  - [[11.3, 0], [12.7, 0], [12.7, 13.4], [11.3, 13.4]]    # the cross aisle
  - [[0, 0], [24, 0], [24, 1.4], [0, 1.4]]                # the aisles between the racks
  - [[0, 4], [24, 4], [24, 5.4], [0, 5.4]]
  - [[0, 8], [24, 8], [24, 9.4], [0, 9.4]]
  - [[0, 12], [24, 12], [24, 13.4], [0, 13.4]]

safe_radius: 0.6
velocity: {max_speed: 1.5}

x-pallet-mover: &pallet_mover     # keys that begin with x- are yours, to hold anchors
  radius: 0.5
  velocity: {max_speed: 0.9}

robots:
  - {name: picker0, start: [1, 1], goal: [23, 12]}
  - {name: picker1, start: [1, 4.5], goal: [23, 9]}
  - {name: picker2, start: [1, 9], goal: [23, 4.5]}
  - {name: picker3, start: [1, 12], goal: [23, 1]}
  - {name: picker4, start: [23, 1], goal: [7, 12.2]}
  - {name: picker5, start: [23, 4.5], goal: [1, 9]}
  - {name: picker6, start: [23, 9], goal: [1, 4.5], start_time: 2}
  - {name: picker7, start: [23, 12], goal: [7, 1.2], start_time: 4}
  - {<<: *pallet_mover, name: pallet0, start: [2, 6.7], goal: [22, 6.7]}
  - {<<: *pallet_mover, name: pallet1, start: [22, 6.7], goal: [2, 6.7]}

obstacles:
  - {name: forklift, radius: 0.7, track: [[0, 12, 15], [4, 12, 15], [18, 12, -2]]}
  - {name: walker, radius: 0.3, track: [[0, 18, 4.3], [12, 6, 4.3], [16, 6, 4.3], [18, 6, 2.7]]}
