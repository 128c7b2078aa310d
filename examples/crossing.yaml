# Four robots and a cart meet where two corridors cross. Units are metres and seconds.

regions:                    # where robots' centres may be: convex polygons that touch or overlap
  - [[0, 4], [10, 4], [10, 6], [0, 6]]
  - [[4, 0], [6, 0], [6, 10], [4, 10]]
# map: depot.yaml           # or, in place of regions, a Nav2 map

safe_radius: 0.5            # the least distance between two centres; a robot's radius is half of it
velocity:                   # bounds on each axis, a speed limit, or both
  min: [-1.0, -1.0]
  max: [1.0, 1.0]
  max_speed: 1.2
# base:                     # for plans that real robots can drive; `stgcs example bases` has more
#   {kind: differential, max_acceleration: 1.0, max_turn_rate: 1.5, max_turn_acceleration: 2.0}
horizon: 60                 # the latest arrival; leave it out to have none

robots:
  - {name: r0, start: [1, 5], goal: [9, 5]}
  - {name: r1, start: [9, 5], goal: [1, 5]}
  - {name: r2, start: [5, 1], goal: [5, 9]}
  - name: tug
    start: [5, 9]
    goal: [5, 1]
    start_time: 1           # it waits at its start until then
    radius: 0.4             # its own radius and velocity replace the scenario's
    velocity: {max_speed: 0.8}

obstacles:                  # discs whose motion is given, as [t, x, y]
  - {name: cart, radius: 0.3, track: [[0, 2.5, 4.3], [5, 5.7, 4.3], [10, 5.7, 0.3]]}
