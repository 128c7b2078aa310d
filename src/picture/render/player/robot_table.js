// The table of each robot's times.

/**
 * A bar along the whole time span: pale from the robot's start to the end of its track, and solid while it moves
 * or turns.
 */
function timeline({ track }) {
  const create = (parent, tag, attributes) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    parent?.append(element);
    return element;
  };
  const along = (time) => clamp((100 * (time - scene.begin)) / (scene.end - scene.begin), 0, 100).toFixed(1);
  const stretch = (from, to) => `M${along(from[0])} 0H${along(to[0])}`;
  const bar = create(null, "svg", { viewBox: "0 -0.5 100 1", preserveAspectRatio: "none" });
  create(bar, "path", { d: stretch(track[0], track.at(-1)), "stroke-opacity": 0.3 });
  create(bar, "path", { d: moves(track).map((move) => stretch(...move)).join("") });
  return bar;
}

/** A name that keeps its last characters in sight, where there is no room for all of it. */
function clippedInTheMiddle(name) {
  const characters = [...name];
  const span = (part) => Object.assign(document.createElement("span"), { textContent: part.join("") });
  const whole = Object.assign(span([]), { className: "clipped" });
  whole.append(span(characters.slice(0, -3)), span(characters.slice(-3)));
  return whole;
}

/** A robot's name and times. One that does not reach its goal has no arrival and no cost. */
function fillCells(row, robot) {
  const [start, end] = [robot.track[0][0], robot.track.at(-1)[0]];
  const missed = shortfall(robot);
  const outcome = missed ? [robot.planned ? "never" : "no plan", "–"] : [end.toFixed(2), (end - start).toFixed(2)];
  const [name, , arrival] = [robot.name, start.toFixed(2), ...outcome].map((text) =>
    Object.assign(row.insertCell(), { textContent: text, title: text, className: text.length > 6 ? "long" : "" }));
  if (missed) Object.assign(arrival, { title: missed, className: "missed" });
  if (robot.name.length > 8) name.replaceChildren(clippedInTheMiddle(robot.name));
}

/** Fills the table, and returns each robot's row. */
function fillRobotTable(onPick) {
  const rows = new Map();
  for (const robot of scene.robots) {
    const row = byId("robot-table").querySelector("tbody").insertRow();
    fillCells(row, robot);
    row.insertCell().append(timeline(robot));
    row.style.setProperty("--color", robot.color);
    row.classList.toggle("blamed", robot.blamed);
    row.tabIndex = 0;
    const toggle = () => onPick(robot === state.selected ? null : robot);
    row.addEventListener("click", toggle);
    row.addEventListener("keydown", (event) => event.key === "Enter" && toggle());
    rows.set(robot, row);
  }
  return rows;
}
