image: crossing.pgm
resolution: 0.2
origin: [-5.4, -4.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
