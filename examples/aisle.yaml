# Two robots swap ends of an aisle that is too narrow for both. One must wait in the bay.

regions:
  - [[0, 0], [12, 0], [12, 0.2], [0, 0.2]]        # the aisle
  - [[7, 0], [8, 0], [8, 1.2], [7, 1.2]]          # the bay

safe_radius: 0.6
velocity: {max_speed: 1.0}

robots:
  - {name: eastbound, start: [0.5, 0.1], goal: [11.5, 0.1]}
  - {name: westbound, start: [11.5, 0.1], goal: [0.5, 0.1]}
