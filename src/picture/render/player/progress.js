// What a robot's track says of its trip: whether it arrives, when it moves and when it waits.

/**
 * How near its goal a robot must end, in metres and radians. A recording never ends exactly there. These are
 * Nav2's defaults.
 */
const GOAL_TOLERANCE = { position: 0.25, heading: 0.25 };

/** Places are rounded in the page, so two that are this near, in metres, are one. */
const SAME_PLACE = 1e-5;

/** A stop of fewer seconds than this is not marked as a wait. */
const SHORTEST_WAIT = 0.1;

/** A robot that is slower than this, in metres and radians a second, stands. A recording is never quite still. */
const STANDING = 0.002;

/** An angle in radians, brought within half a turn of zero. */
const wrapped = (angle) => Math.atan2(Math.sin(angle), Math.cos(angle));

/**
 * How a robot's track misses its goal, in words, or null if it arrives. A small robot must end within its own
 * radius.
 */
function shortfall({ planned, track, goal, goal_heading: goalHeading, radius }) {
  if (!planned) return "It has no trajectory";
  const [, x, y, heading] = track.at(-1);
  const distance = Math.hypot(x - goal[0], y - goal[1]);
  if (distance > clamp(radius, SAME_PLACE, GOAL_TOLERANCE.position)) return `It ends ${distance.toFixed(2)} m from its goal`;
  const turn = goalHeading === null || heading === undefined ? 0 : Math.abs(wrapped(heading - goalHeading));
  return turn > GOAL_TOLERANCE.heading ? `It ends ${turn.toFixed(2)} rad from its goal's heading` : null;
}

const arrives = (robot) => shortfall(robot) === null;

/** The first and last waypoint of each spell in which a robot moves or turns. */
function moves(track) {
  const spells = [];
  track.slice(1).forEach((to, index) => {
    const from = track[index];
    if (to.every((value, column) => column === 0 || Math.abs(value - from[column]) <= STANDING * (to[0] - from[0]))) return;
    if (spells.at(-1)?.[1] === from) spells.at(-1)[1] = to;
    else spells.push([from, to]);
  });
  return spells;
}

/** Each time that a robot stands between its start time and a later move, with the place. */
function waits(robot) {
  const spells = moves(robot.track);
  const stopped = (index) => (index ? spells[index - 1][1] : robot.track[0])[0];
  const before = ([[to, x, y]], index) => ({ robot, from: stopped(index), to, at: [x, y] });
  return spells.map(before).filter(({ from, to }) => to - from >= SHORTEST_WAIT);
}

/** The waits of all robots, the longest first. */
const allWaits = scene.robots.flatMap(waits).sort((one, other) => other.to - other.from - (one.to - one.from));
