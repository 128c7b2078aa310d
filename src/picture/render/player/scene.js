// The scene that scene.rs wrote into the page, and what the viewer has chosen to see of it.
// A point is [x, y] in metres from `scene.origin`, and a waypoint is [t, x, y] or [t, x, y, heading].

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The share of the way along a segment at which it comes nearest to a point, and how near. */
function nearestOnSegment([x, y], [x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const share = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy) || 0, 0, 1);
  return { share, distance: Math.hypot(x0 + share * dx - x, y0 + share * dy - y) };
}

const scene = JSON.parse(byId("scene").textContent);
const { theme } = scene;
const [west, south, east, north] = scene.bounds;

const state = {
  time: scene.begin,
  layers: {},
  // The robot that stands out, if any.
  selected: null,
};

/** The index of the first waypoint later than `time`, or the number of waypoints. */
function nextAfter(track, time) {
  let [low, high] = [0, track.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (track[middle][0] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The values at `time` of rows that each begin with a time. They change steadily, and rest outside the rows. */
function sampleAt(rows, time) {
  const next = nextAfter(rows, time);
  const [t0, ...from] = rows[Math.max(next - 1, 0)];
  const [t1, ...to] = rows[Math.min(next, rows.length - 1)];
  const share = t1 > t0 ? (time - t0) / (t1 - t0) : 0;
  return from.map((value, column) => value + (to[column] - value) * share);
}

/** Where a body is. It rests at its first waypoint before its track, and at its last one after. */
const positionAt = (track, time) => sampleAt(track, time).slice(0, 2);

const hasHeadings = (track) => track[0].length > 3;

/** The rows from one time to another, such as the waypoints of that part of a body's motion. */
function between(rows, from, to) {
  const inner = rows.slice(nextAfter(rows, from), nextAfter(rows, to));
  return [[from, ...sampleAt(rows, from)], ...inner, [to, ...sampleAt(rows, to)]];
}

const isPresent = (body, time) => body.appears <= time && time <= (body.vanishes ?? Infinity);

/** The obstacles, if their layer is on, and the robots, in the order in which they are painted. */
const shownBodies = () => (state.layers.obstacles ? [...scene.obstacles, ...scene.robots] : scene.robots);

/** How strongly to paint a body: the other robots fade while one is selected. */
const emphasis = (body) => (state.selected && body.goal && body !== state.selected ? 0.22 : 1);

/** The largest of 1, 2 or 5 times a power of ten that is at most `limit`. */
function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return Number(([5, 2, 1].find((digit) => digit * power <= limit * 1.000001) * power).toPrecision(1));
}
