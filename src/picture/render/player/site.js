// A site's zones and stations, on the floor.

const { zones = [], stations = [] } = scene;

const STATION_COLOR = "#0f766e";

/** The colour of a zone's strictest rule. */
function zoneColor(zone) {
  if (zone.keepout) return "#b91c1c";
  if (zone.door) return "#7e22ce";
  if (zone.no_stopping) return "#c2410c";
  if (zone.max_speed != null) return "#a16207";
  return zone.capacity != null ? "#15803d" : "#0369a1";
}

/** A point inside a polygon that need not be convex: the middle of its widest stretch at half its height. */
function pointInside(polygon) {
  const heights = polygon.map(([, y]) => y);
  const y = (Math.min(...heights) + Math.max(...heights)) / 2;
  const crossings = sides(polygon)
    .filter(([from, to]) => from[1] > y !== to[1] > y)
    .map(([[x0, y0], [x1, y1]]) => x0 + ((x1 - x0) * (y - y0)) / (y1 - y0))
    .sort((one, other) => one - other);
  let [x, widest] = [polygon[0][0], 0];
  for (let end = 1; end < crossings.length; end += 2) {
    const width = crossings[end] - crossings[end - 1];
    if (width > widest) [x, widest] = [crossings[end] - width / 2, width];
  }
  return [x, y];
}

/** A tinted area. A keepout zone is hatched, a door has a dashed edge, and a one-way zone has an arrow. */
function paintZone(context, zone, projection, scale) {
  const [color, corners] = [zoneColor(zone), zone.polygon.map((corner) => projection(...corner))];
  context.save();
  tracePolygon(context, corners);
  Object.assign(context, { fillStyle: `${color}24`, strokeStyle: `${color}b0`, lineWidth: 1.2 });
  context.fill();
  context.setLineDash(zone.door ? [6, 4] : []);
  context.stroke();
  context.setLineDash([]);
  if (zone.keepout) {
    context.clip();
    const [width, height] = [context.canvas.clientWidth, context.canvas.clientHeight];
    context.beginPath();
    for (let x = 0; x < width + height; x += 9) traceLine(context, [[x, 0], [x - height, height]]);
    context.globalAlpha = 0.4;
    context.stroke();
  }
  context.restore();
  if (zone.direction == null) return;
  const [pose, size] = [[...pointInside(zone.polygon), zone.direction], Math.min(13 / scale, 1)];
  const pixel = ([ahead, left]) => projection(...onFloor([ahead * size, left * size], pose));
  strokeLine(context, [[-1, 0], [1, 0], [0.45, 0.45], [1, 0], [0.45, -0.45]].map(pixel), color, 2);
}

/** A mark that points along a station's heading, and its dashed line of approach. */
function paintStation(context, { pose, entry }, projection, scale) {
  context.setLineDash([5, 5]);
  strokeLine(context, [projection(...entry), projection(pose[0], pose[1])], STATION_COLOR, 1.6);
  context.setLineDash([]);
  const pixel = ([ahead, left]) => projection(...onFloor([ahead / scale, left / scale], pose));
  tracePolygon(context, [[8, 0], [3, 5], [-6, 5], [-6, -5], [3, -5]].map(pixel));
  context.fillStyle = STATION_COLOR;
  context.fill();
}

/** Paints the zones and the stations. `projection` takes metres to pixels, about `scale` to one. */
function paintSite(context, projection, scale) {
  if (!state.layers.site) return;
  for (const zone of zones) paintZone(context, zone, projection, scale);
  for (const station of stations) paintStation(context, station, projection, scale);
}

/** Writes the stations' names, and the zones' names and rules, where there is room. */
function paintSiteLabels(context, projection) {
  if (!state.layers.site) return;
  const labels = new Labels(context);
  for (const { name, pose } of stations) {
    const [x, y] = projection(pose[0], pose[1]);
    labels.write(shortened(name), [x, y + 20], STATION_COLOR);
  }
  for (const zone of zones) {
    const [x, y] = projection(...pointInside(zone.polygon));
    // The two lines leave room between them for an arrow.
    const gap = zone.direction == null ? 0 : 4 + 10 * Math.abs(Math.sin(zone.direction));
    const named = labels.write(shortened(zone.name), [x, y - 3 - gap], zoneColor(zone));
    if (named && zone.rules) labels.write(zone.rules, [x, y + 11 + gap], zoneColor(zone));
  }
}
