// Shapes that the panes draw. The floor is painted in metres, and all else in CSS pixels.

function traceLine(context, points) {
  points.forEach(([x, y], index) => (index ? context.lineTo(x, y) : context.moveTo(x, y)));
}

function strokeLine(context, points, color, width, opacity = 1) {
  Object.assign(context, { strokeStyle: color, lineWidth: width, globalAlpha: opacity });
  context.beginPath();
  traceLine(context, points);
  context.stroke();
  context.globalAlpha = 1;
}

/** Begins the path of a disc, squashed by `tilt` where the floor is seen at a slant. */
function traceDisc(context, [x, y], radius, tilt = 1) {
  context.beginPath();
  context.ellipse(x, y, radius, radius * tilt, 0, 0, 2 * Math.PI);
}

/** Begins the path of a polygon. */
function tracePolygon(context, corners) {
  context.beginPath();
  traceLine(context, corners);
  context.closePath();
}

/** A body at its true size, or as a dot where that would be too small to see. `projection` takes metres to pixels. */
function paintBody(context, body, projection, scale, tilt = 1) {
  const outline = body.radius * scale > 2 && outlineNow(body, projection);
  if (outline) tracePolygon(context, outline);
  else traceDisc(context, projection(...positionAt(body.track, state.time)), Math.max(body.radius * scale, 1.5), tilt);
  Object.assign(context, { fillStyle: body.color, globalAlpha: emphasis(body) });
  context.fill();
  if (body.blamed) {
    Object.assign(context, { strokeStyle: theme.fault, lineWidth: 2 });
    context.stroke();
  }
  context.globalAlpha = 1;
}

const holdsArrow = (body, scale) => innerDisc(body).radius * scale >= scene.arrow.least;

/** An arrow along the heading of a pose, to fit a body. `projection` takes metres to pixels, about `scale` to one. */
function paintArrow(context, body, pose, color, projection, scale) {
  const { centre, radius } = innerDisc(body);
  const size = holdsArrow(body, scale) ? radius : (2 * scene.arrow.least) / scale;
  const corner = ([ahead, left]) => projection(...onFloor([centre[0] + ahead * size, centre[1] + left * size], pose));
  context.beginPath();
  traceLine(context, scene.arrow.corners.map(corner));
  context.fillStyle = color;
  context.fill();
}

/** Which way a body faces now, if that is known: white on the body, or in its colour where the body is too small. */
function paintHeading(context, body, projection, scale) {
  if (!hasHeadings(body.track)) return;
  const fits = holdsArrow(body, scale);
  context.globalAlpha = fits ? 1 : emphasis(body);
  paintArrow(context, body, sampleAt(body.track, state.time), fits ? theme.free : body.color, projection, scale);
  context.globalAlpha = 1;
}

/** A red ring and a label around something that is at fault. */
function paintMark(context, mark, at, scale) {
  const radius = mark.radius * scale + 7;
  traceDisc(context, at, radius);
  for (const [strokeStyle, lineWidth] of [[`${theme.fault}30`, 9], [theme.fault, 2.5]]) {
    Object.assign(context, { strokeStyle, lineWidth });
    context.stroke();
  }
  paintLabel(context, shortened(mark.label, 2 * LONGEST_NAME), [at[0], at[1] + radius + 14 * (mark.line + 1)], theme.fault);
}

const mapImage = new Image();
const regionOutlines = new Path2D();
for (const region of scene.regions) traceLine(regionOutlines, [...region, region[0]]);
const boxOutlines = new Path2D();
for (const { corners } of scene.boxes) traceLine(boxOutlines, corners);

/** Paints the map, the regions and the boxes. `matrix` takes metres to pixels, about `scale` of them to one. */
function paintFloor(context, matrix, scale) {
  context.save();
  context.transform(...matrix);
  context.beginPath();
  context.rect(west, south, east - west, north - south);
  context.clip();
  if (state.layers.map) paintMap(context, scale);
  if (state.layers.regions) {
    context.fillStyle = theme.region;
    context.fill(regionOutlines);
    Object.assign(context, { strokeStyle: theme.seam, lineWidth: 0.8 / scale });
    context.stroke(regionOutlines);
  }
  if (state.layers.obstacles) {
    context.fillStyle = theme.unreported;
    context.fill(boxOutlines);
  }
  context.restore();
}

/** Paints the occupancy map. With none, all that no robot can cover is shown as blocked. */
function paintMap(context, scale) {
  context.save();
  context.fillStyle = theme.unknown;
  context.fill();
  if (scene.map) {
    context.transform(...scene.map.matrix);
    context.imageSmoothingEnabled = Math.hypot(...scene.map.matrix.slice(0, 2)) * scale < 2;
    context.imageSmoothingQuality = "medium";
    context.drawImage(mapImage, 0, 0);
  } else {
    Object.assign(context, { fillStyle: theme.free, strokeStyle: theme.free, lineWidth: 2 * scene.reach });
    context.fill(regionOutlines);
    if (scene.reach > 0) context.stroke(regionOutlines);
  }
  context.restore();
}
