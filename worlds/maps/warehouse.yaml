image: warehouse.pgm
resolution: 0.2
origin: [-7.0, -4.8, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
