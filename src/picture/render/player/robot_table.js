// The table of each robot's times.

/** A bar along the whole time span: pale from the robot's start to its arrival, and solid while it moves or turns. */
function timeline({ track }) {
  const create = (parent, tag, attributes) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    parent?.append(element);
    return element;
  };
  const along = (time) => clamp((100 * (time - scene.begin)) / (scene.end - scene.begin), 0, 100).toFixed(1);
  const stretch = (from, to) => `M${along(from[0])} 0H${along(to[0])}`;
  // The first and last waypoint of each spell of motion.
  const moves = [];
  track.slice(1).forEach((to, index) => {
    const from = track[index];
    if (to.every((value, column) => column === 0 || value === from[column])) return;
    if (moves.at(-1)?.[1] === from) moves.at(-1)[1] = to;
    else moves.push([from, to]);
  });
  const bar = create(null, "svg", { viewBox: "0 -0.5 100 1", preserveAspectRatio: "none" });
  create(bar, "path", { d: stretch(track[0], track.at(-1)), "stroke-opacity": 0.3 });
  create(bar, "path", { d: moves.map((move) => stretch(...move)).join("") });
  return bar;
}

/** Fills the table, and returns each robot's row. */
function fillRobotTable(onPick) {
  const rows = new Map();
  for (const robot of scene.robots) {
    const row = byId("robot-table").querySelector("tbody").insertRow();
    const [start, arrival] = [robot.track[0][0], robot.track.at(-1)[0]];
    const times = robot.planned ? [start, arrival, arrival - start] : [start, null, null];
    for (const text of [robot.name, ...times.map((time) => time?.toFixed(2) ?? "–")]) {
      Object.assign(row.insertCell(), { textContent: text, title: text, className: text.length > 6 ? "long" : "" });
    }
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
