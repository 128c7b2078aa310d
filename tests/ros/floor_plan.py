"""A map of two rooms with a door between them, as a message and as a Nav2 map file."""

import math
from array import array

from nav_msgs.msg import MapMetaData, OccupancyGrid

import messages

RESOLUTION = 0.0625
WIDTH, HEIGHT = 160, 96
# The wall between the rooms, which leaves a door from y = 4 to 5.5: left, bottom, right, top.
WALLS = [(4.75, 0, 5.25, 4), (4.75, 5.5, 5.25, 6)]


def cells(walls=WALLS, value=100):
    """Row by row from the bottom."""
    centres = [
        ((column + 0.5) * RESOLUTION, (row + 0.5) * RESOLUTION)
        for row in range(HEIGHT)
        for column in range(WIDTH)
    ]
    return [value * any(x0 < x < x1 and y0 < y < y1 for x0, y0, x1, y1 in walls) for x, y in centres]


def grid(walls=WALLS, value=100):
    info = MapMetaData(resolution=RESOLUTION, width=WIDTH, height=HEIGHT)
    return OccupancyGrid(header=messages.header(), info=info, data=array("b", cells(walls, value)))


def write_map(folder, name="rooms", walls=WALLS):
    pixels = bytes(0 if value else 254 for value in cells(walls))
    rows = [pixels[row * WIDTH : (row + 1) * WIDTH] for row in reversed(range(HEIGHT))]
    (folder / f"{name}.pgm").write_bytes(b"P5 %d %d 255\n" % (WIDTH, HEIGHT) + b"".join(rows))
    path = folder / f"{name}.yaml"
    path.write_text(
        f"image: {name}.pgm\nresolution: {RESOLUTION}\norigin: [0, 0, 0]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return path


def clearance(x, y):
    """From the walls and the edge of the map."""
    walls = [math.hypot(max(x0 - x, 0, x - x1), max(y0 - y, 0, y - y1)) for x0, y0, x1, y1 in WALLS]
    return min(*walls, x, y, WIDTH * RESOLUTION - x, HEIGHT * RESOLUTION - y)


def least_clearance(trajectory):
    (begin, *_), *_, (end, *_) = messages.motion(trajectory)
    return min(
        clearance(*messages.position(trajectory, begin + (end - begin) * n / 2000)) for n in range(2001)
    )
