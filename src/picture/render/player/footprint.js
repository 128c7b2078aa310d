// The geometry of a robot that has a `footprint`: convex corners in its own frame, with x forwards.

/** The most that a footprint turns, in radians, between two of the poses that make up its tube. */
const SWEEP_STEP = 0.15;

/** The first and the second end of each side of a polygon. */
const sides = (corners) => corners.map((corner, index) => [corner, corners[(index + 1) % corners.length]]);

/** Positive where the way through three points bends left. */
const bend = ([x0, y0], [x1, y1], [x2, y2]) => (x1 - x0) * (y2 - y0) - (y1 - y0) * (x2 - x0);

const distanceToSides = (point, corners) =>
  Math.min(...sides(corners).map((side) => nearestOnSegment(point, ...side).distance));

/** How far a point is outside a convex polygon, or less than zero inside it. */
function signedDistance(point, corners) {
  const bends = sides(corners).map((side) => bend(...side, point));
  const inside = bends.every((it) => it > 0) || bends.every((it) => it < 0);
  return (inside ? -1 : 1) * distanceToSides(point, corners);
}

/** The convex hull, by Andrew's monotone chain. Every hull winds the same way. */
function convexHull(points) {
  const chain = (ordered) => {
    const kept = [];
    for (const point of ordered) {
      while (kept.length > 1 && bend(kept.at(-2), kept.at(-1), point) <= 0) kept.pop();
      kept.push(point);
    }
    return kept.slice(0, -1);
  };
  const sorted = [...points].sort((one, other) => one[0] - other[0] || one[1] - other[1]);
  return [...chain(sorted), ...chain(sorted.reverse())];
}

/** Where a point of a body's own frame is on the floor, with the body at a pose. */
function onFloor([ahead, left], [x, y, heading]) {
  const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
  return [x + ahead * cos - left * sin, y + ahead * sin + left * cos];
}

/**
 * The pixels of a body's footprint at a pose. With no footprint or no heading it is null, and the body is drawn as
 * a disc.
 */
function outlineAt(body, pose, projection) {
  if (!body.footprint || pose[2] === undefined) return null;
  return body.footprint.map((corner) => projection(...onFloor(corner, pose)));
}

/** The same at the present time. */
const outlineNow = (body, projection) =>
  body.footprint ? outlineAt(body, sampleAt(body.track, state.time), projection) : null;

/** A disc that lies within a body, in the body's frame. */
function innerDisc(body) {
  const { footprint, radius } = body;
  if (body.inner) return body.inner;
  const mean = (axis) => footprint.reduce((sum, corner) => sum + corner[axis], 0) / footprint.length;
  const centre = footprint ? [mean(0), mean(1)] : [0, 0];
  return (body.inner = { centre, radius: footprint ? distanceToSides(centre, footprint) : radius });
}

/**
 * Convex pieces, in pixels, that make up what a footprint sweeps along some waypoints. `projection` takes a time
 * and a place.
 */
function sweep(body, waypoints, projection) {
  const outline = ([time, ...pose]) => outlineAt(body, pose, (x, y) => projection(time, x, y));
  return waypoints.slice(1).flatMap((to, index) => {
    const from = waypoints[index];
    const steps = clamp(Math.ceil(Math.abs(to[3] - from[3]) / SWEEP_STEP), 1, 100);
    const after = (step) => outline(from.map((value, column) => value + ((to[column] - value) * step) / steps));
    return Array.from({ length: steps }, (_, step) => convexHull([...after(step), ...after(step + 1)]));
  });
}
