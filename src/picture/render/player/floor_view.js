// The floor from above.

/** How many seconds of its path a moving robot trails behind it. */
const TRAIL = 1.5;

class FloorView extends View {
  constructor(section, onPick) {
    super(section, onPick);
    this.moving.canvas.addEventListener("pointermove", (event) => this.showCoordinates(event));
    this.moving.canvas.addEventListener("pointerleave", () => (byId("pointer").textContent = ""));
  }

  /** Pixels to a metre. */
  get scale() {
    const room = (size, margin) => Math.max(size - margin, 0.8 * size);
    return this.zoom * Math.min(room(this.width, 48) / (east - west), room(this.height, 72) / (north - south));
  }

  get matrix() {
    const { scale, centre } = this;
    return [scale, 0, 0, -scale, centre[0] - (scale * (west + east)) / 2, centre[1] + (scale * (south + north)) / 2];
  }

  /** A function from metres to pixels. */
  get projection() {
    const [scale, , , , x0, y0] = this.matrix;
    return (x, y) => [x0 + scale * x, y0 - scale * y];
  }

  get presentProjection() {
    return this.projection;
  }

  drag(step) {
    this.pan(step);
  }

  showCoordinates({ offsetX, offsetY }) {
    const [scale, , , , x0, y0] = this.matrix;
    const [x, y] = [scene.origin[0] + (offsetX - x0) / scale, scene.origin[1] + (y0 - offsetY) / scale];
    byId("pointer").textContent = `x ${x.toFixed(2)}, y ${y.toFixed(2)}`;
  }

  paintStill(context) {
    const { scale, projection } = this;
    paintFloor(context, this.matrix, scale);
    paintSite(context, projection, scale);
    for (const { name, centre } of state.layers.obstacles ? scene.boxes : []) {
      paintLabel(context, shortened(name), projection(...centre), theme.ink);
    }
    const faint = scene.robots.length > 40;
    for (const body of state.layers.paths ? shownBodies() : []) {
      const chosen = body === state.selected;
      const color = body.blamed && !body.goal ? theme.fault : body.color;
      const points = body.track.map(([, x, y]) => projection(x, y));
      context.setLineDash(body.goal ? [] : [3, 5]);
      strokeLine(context, points, color, chosen ? 3 : faint ? 1 : 1.6, chosen ? 1 : emphasis(body) * (faint ? 0.4 : 0.7));
    }
    context.setLineDash([]);
    if (state.layers.ends) scene.robots.forEach((robot) => this.paintEnds(context, robot));
    paintSiteLabels(context, projection);
    const metres = roundStep(120 / scale);
    byId("scale").textContent = `${metres} m`;
    byId("scale").style.width = `${metres * scale}px`;
  }

  /** A dot at the start, an outline and any heading at the goal, and a dotted line over any way that is left. */
  paintEnds(context, robot) {
    const { scale, projection } = this;
    const [start, goal] = [projection(...robot.start), projection(...robot.goal)];
    if (!arrives(robot)) {
      context.setLineDash([1, 5]);
      strokeLine(context, [projection(...positionAt(robot.track, Infinity)), goal], robot.color, 1.5, emphasis(robot) * 0.8);
      context.setLineDash([]);
    }
    Object.assign(context, { fillStyle: robot.color, strokeStyle: robot.color, globalAlpha: emphasis(robot) });
    traceDisc(context, start, clamp(robot.radius * scale * 0.3, 1, 3.5));
    context.fill();
    context.lineWidth = clamp(robot.radius * scale * 0.15, 0.8, 1.6);
    // Where any heading will do, a footprint lies as the robot ends.
    const heading = robot.goal_heading ?? (arrives(robot) ? robot.track.at(-1)[3] : undefined);
    const outline = outlineAt(robot, [...robot.goal, heading], projection);
    if (outline) tracePolygon(context, outline);
    else traceDisc(context, goal, Math.max(robot.radius * scale - context.lineWidth / 2, 1.5));
    context.stroke();
    if (robot.goal_heading !== null) {
      context.globalAlpha *= 0.6;
      paintArrow(context, robot, [...robot.goal, robot.goal_heading], robot.color, projection, scale);
    }
    context.globalAlpha = 1;
  }

  paintMoving(context) {
    const { scale, projection } = this;
    const bodies = shownBodies().filter((body) => isPresent(body, state.time));
    for (const robot of state.layers.paths ? scene.robots : []) {
      const trail = between(robot.track, state.time - TRAIL, state.time).map(([, x, y]) => projection(x, y));
      strokeLine(context, trail, robot.color, innerDisc(robot).radius * scale, 0.3 * emphasis(robot));
    }
    paintNames(context, bodies, projection, scale);
    for (const body of bodies) {
      paintBody(context, body, projection, scale);
      paintHeading(context, body, projection, scale);
    }
    for (const mark of scene.marks) paintMark(context, mark, projection(...mark.at), scale);
  }
}
