// The page's controls, and the clock that drives the panes.

if (scene.map) {
  mapImage.src = scene.map.image;
  await mapImage.decode();
}

const views = [new FloorView(byId("floor"), select), new SpaceTimeView(byId("space-time"), select)];
const chart = new SpeedChart(byId("speed-chart"), (time) => {
  pause();
  seek(time);
});
chart.section.hidden = !scene.robots.some((robot) => robot.planned && hasHeadings(robot.track));
const panes = [...views, chart];
const rows = fillRobotTable(select);
// The request for the next frame of playback, while it plays.
let playback = null;

function select(robot) {
  rows.get(state.selected)?.removeAttribute("aria-selected");
  state.selected = robot;
  rows.get(robot)?.setAttribute("aria-selected", "true");
  rows.get(robot)?.scrollIntoView({ block: "nearest" });
  panes.forEach((pane) => pane.invalidate());
}

function seek(time) {
  state.time = clamp(time, scene.begin, scene.end);
  byId("scrub").value = state.time;
  byId("clock").value = `${state.time.toFixed(2)} / ${scene.end.toFixed(2)} s`;
  panes.forEach((pane) => pane.invalidateMoving());
}

function pause() {
  cancelAnimationFrame(playback);
  playback = null;
  byId("play").setAttribute("aria-label", "Play");
}

function play() {
  if (state.time >= scene.end) seek(scene.begin);
  let before = null;
  const advance = (now) => {
    // A hidden tab gets no frames. It goes on from where it was, without a leap.
    const elapsed = Math.min((now - (before ?? now)) / 1000, 0.5);
    before = now;
    seek(state.time + elapsed * Number(byId("speed").value));
    panes.forEach((pane) => pane.paint());
    if (state.time < scene.end) playback = requestAnimationFrame(advance);
    else pause();
  };
  playback = requestAnimationFrame(advance);
  byId("play").setAttribute("aria-label", "Pause");
}

const togglePlay = () => (playback === null ? play() : pause());

function showCaption() {
  const { title, status, tone, facts, message } = scene.caption;
  document.title = byId("title").textContent = byId("title").title = title;
  Object.assign(byId("status"), { textContent: status, className: tone });
  Object.assign(byId("message"), { textContent: message, hidden: !message });
  for (const fact of facts) byId("facts").append(Object.assign(document.createElement("li"), { textContent: fact }));
  const missing = scene.robots.filter((robot) => !arrives(robot)).length;
  if (missing && scene.robots.some((robot) => robot.planned)) {
    const textContent = missing === 1 ? "1 robot does not arrive" : `${missing} robots do not arrive`;
    byId("facts").prepend(Object.assign(document.createElement("li"), { textContent, className: "missed" }));
  }
}

function wireLayers() {
  const boxes = byId("layers").elements;
  // On a small screen the table needs the room.
  byId("layer-list").open = !matchMedia("(max-width: 760px), (max-height: 500px)").matches;
  boxes.names.checked = scene.robots.length <= 30;
  boxes.obstacles.disabled = scene.obstacles.length + scene.boxes.length === 0;
  boxes.site.parentElement.hidden = zones.length + stations.length === 0;
  const read = () => {
    for (const box of boxes) state.layers[box.name] = box.checked;
    panes.forEach((pane) => pane.invalidate());
  };
  byId("layers").addEventListener("change", read);
  read();
  byId("views").addEventListener("change", ({ target }) => {
    for (const { section } of views) section.hidden = ![section.id, "both"].includes(target.value);
  });
}

function wireTransport() {
  Object.assign(byId("scrub"), { min: scene.begin, max: scene.end });
  byId("scrub").addEventListener("input", ({ target }) => seek(target.valueAsNumber));
  byId("scrub").addEventListener("pointerdown", pause);
  byId("play").addEventListener("click", togglePlay);
}

function wireKeys() {
  const step = (sign) => (event) => seek(state.time + sign * (event.shiftKey ? 1 : 0.1));
  // The camera's keys move the view that has the focus or, with none, all that are shown.
  const camera = (move) => (event) => {
    const shown = views.filter(({ section }) => !section.hidden);
    const focused = shown.filter(({ section }) => section.contains(event.target));
    for (const view of focused.length ? focused : shown) {
      move(view);
      view.invalidate();
    }
  };
  const zoom = (factor) => camera((view) => view.zoomAt(view.middle, factor));
  const pan = (right, down) => camera((view) => view.pan([-right * KEY_STEP.pan, -down * KEY_STEP.pan]));
  const turn = (yaw, pitch) => camera((view) => view.turn?.(yaw * KEY_STEP.turn, pitch * KEY_STEP.turn));
  listenForKeys({
    " ": togglePlay,
    ArrowLeft: step(-1),
    ArrowRight: step(1),
    Home: () => seek(scene.begin),
    End: () => seek(scene.end),
    Escape: () => select(null),
    "+": zoom(KEY_STEP.zoom),
    "=": zoom(KEY_STEP.zoom),
    "-": zoom(1 / KEY_STEP.zoom),
    0: camera((view) => view.fit()),
    w: pan(0, -1),
    a: pan(-1, 0),
    s: pan(0, 1),
    d: pan(1, 0),
    q: turn(-1, 0),
    e: turn(1, 0),
    r: turn(0, 1),
    f: turn(0, -1),
  });
}

showCaption();
wireLayers();
wireTransport();
wireKeys();
seek(scene.begin);
