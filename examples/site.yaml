# Oblong robots in a plant with rules. Two of them dock, and one goes round by a one-way aisle.
# Units are metres, seconds and radians. A heading of 0 is along x, and 1.57 is along y.

regions:                        # with `map: plant.yaml` instead, the outlines are tested against the walls themselves
  - [[0, 0], [16, 0], [16, 3], [0, 3]]            # the south aisle
  - [[0, 7], [16, 7], [16, 10], [0, 10]]          # the north aisle
  - [[0, 0], [2, 0], [2, 10], [0, 10]]            # the cross aisles
  - [[7, 0], [9, 0], [9, 10], [7, 10]]
  - [[14, 0], [16, 0], [16, 10], [14, 10]]

footprint: [[0.5, 0.3], [-0.5, 0.3], [-0.5, -0.3], [0.5, -0.3]]    # in the robot's frame, with x forwards
velocity: {max_speed: 1.2}
base: {kind: differential, max_acceleration: 1.0, max_turn_rate: 1.5, max_turn_acceleration: 2.0}

site:                           # or the name of a file with these two keys, which is what the nodes read
  zones:
    - {name: canteen, polygon: [[3, -0.5], [6, -0.5], [6, 3.5], [3, 3.5]], max_speed: 0.4}
    - {name: aisle_up, polygon: [[6.5, 3.5], [9.5, 3.5], [9.5, 6.5], [6.5, 6.5]], direction: 1.57}
    - {name: fire_door, polygon: [[13.5, 4.5], [16.5, 4.5], [16.5, 5.5], [13.5, 5.5]], no_stopping: true, capacity: 1}
    - {name: gate, polygon: [[-0.5, 4.8], [2.5, 4.8], [2.5, 5.2], [-0.5, 5.2]], door: true, opening_time: 3}
    - {name: wet_floor, polygon: [[11, 0], [12, 0], [12, 1], [11, 1]], keepout: true}
  stations:
    - {name: conveyor, pose: [11.5, 10, 1.57], approach: 1.0, max_speed: 0.2}
    - {name: charger, pose: [4, 10, -1.57], reverse: true}      # the robot backs in

robots:
  - {name: carrier, start: [1, 1.5], start_heading: 0, goal: [11.5, 10]}
  - {name: lifter, start: [15, 1.5], start_heading: 1.57, goal: [4, 10]}
  - {name: sweeper, start: [8, 8.5], start_heading: 0, goal: [8, 1.5], radius: 0.3}    # a radius makes it a disc
