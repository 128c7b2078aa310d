// The floor with time rising from it, in which each body sweeps a tube and no two tubes meet.

/** The length of the time axis, as a share of the floor's diagonal. */
const TIME_AXIS = 0.7;

class SpaceTimeView extends View {
  fit() {
    // Radians: the turn about the time axis, and the camera's height above the floor.
    [this.yaw, this.pitch] = [-0.5, 0.5];
    super.fit();
  }

  drag([dx, dy], event) {
    if (event.shiftKey || event.buttons === 4) return this.pan([dx, dy]);
    this.yaw += dx / 160;
    this.pitch = clamp(this.pitch + dy / 160, 0.05, Math.PI / 2);
  }

  /** The floor's diagonal, in metres. */
  get diagonal() {
    return Math.hypot(east - west, north - south);
  }

  /** Pixels to a metre. It does not depend on the angles, so that turning does not zoom. */
  get scale() {
    return (this.zoom * Math.min(this.width * 0.84, this.height * 0.82)) / this.diagonal;
  }

  /** How much a level disc is squashed on the screen. */
  get tilt() {
    return Math.sin(this.pitch);
  }

  /** A function from a time and a place to pixels: a parallel projection, so that sizes stay true. */
  get projection() {
    const { scale, tilt, centre } = this;
    const [cos, sin] = [Math.cos(this.yaw) * scale, Math.sin(this.yaw) * scale];
    const rise = (Math.cos(this.pitch) * scale * this.diagonal * TIME_AXIS) / (scene.end - scene.begin);
    return (time, x, y) => {
      const [dx, dy, dt] = [x - (west + east) / 2, y - (south + north) / 2, time - (scene.begin + scene.end) / 2];
      return [centre[0] + dx * cos - dy * sin, centre[1] - (dx * sin + dy * cos) * tilt - dt * rise];
    };
  }

  place(body) {
    return this.projection(state.time, ...positionAt(body.track, state.time));
  }

  /** The corners of the floor at one time, in pixels, as a closed line. */
  outline(time) {
    const corners = [[west, south], [east, south], [east, north], [west, north], [west, south]];
    return corners.map((corner) => this.projection(time, ...corner));
  }

  paintStill(context) {
    const { projection } = this;
    const [origin, alongX, alongY] = [[0, 0], [1, 0], [0, 1]].map((point) => projection(scene.begin, ...point));
    const step = (to) => [to[0] - origin[0], to[1] - origin[1]];
    paintFloor(context, [...step(alongX), ...step(alongY), ...origin], this.scale);
    this.paintFrame(context);
    if (!state.layers.paths) return;
    for (const body of shownBodies()) {
      const shadow = between(body.track, scene.begin, scene.end).map(([, x, y]) => projection(scene.begin, x, y));
      strokeLine(context, shadow, body.color, 1, 0.3 * emphasis(body));
    }
    shownBodies().forEach((body) => this.paintTube(context, body));
  }

  /** The edges of the box, with times along the leftmost. */
  paintFrame(context) {
    const [bottom, top] = [this.outline(scene.begin), this.outline(scene.end)];
    for (const edge of [bottom, top, ...[0, 1, 2, 3].map((corner) => [bottom[corner], top[corner]])]) {
      strokeLine(context, edge, theme.unknown, 1);
    }
    const left = bottom.reduce((best, [x], corner) => (x < bottom[best][0] ? corner : best), 0);
    const height = bottom[left][1] - top[left][1];
    if (height < 30) return;
    const step = roundStep((scene.end - scene.begin) * Math.min(80 / height, 1));
    for (let index = Math.ceil(scene.begin / step); index * step <= scene.end; index++) {
      const [x, y] = this.outline(index * step)[left];
      strokeLine(context, [[x - 4, y], [x, y]], theme.muted, 1);
      paintLabel(context, `${Number((index * step).toFixed(6))} s`, [x - 7, y + 4], theme.muted, "right");
    }
  }

  paintTube(context, body) {
    const { projection, scale, tilt } = this;
    const [from, to] = [Math.max(body.appears, scene.begin), Math.min(body.vanishes ?? Infinity, scene.end)];
    if (from > to) return;
    const axis = between(body.track, from, to).map((waypoint) => projection(...waypoint));
    const crowded = scene.robots.length > 40 && body !== state.selected;
    // Unsquashed, every level disc is a circle, so a round pen of the body's width sweeps its tube exactly.
    context.save();
    context.scale(1, tilt);
    const opacity = emphasis(body) * (crowded ? 0.16 : 0.3);
    strokeLine(context, axis.map(([x, y]) => [x, y / tilt]), body.color, 2 * body.radius * scale, opacity);
    context.restore();
    strokeLine(context, axis, body.blamed ? theme.fault : body.color, crowded ? 0.8 : 1.8, emphasis(body));
  }

  paintMoving(context) {
    const { projection, scale, tilt } = this;
    strokeLine(context, this.outline(state.time), theme.muted, 1);
    context.fillStyle = `${theme.muted}14`;
    context.fill();
    const place = (body) => projection(state.time, ...positionAt(body.track, state.time));
    const bodies = shownBodies().filter((body) => isPresent(body, state.time));
    paintNames(context, bodies, place, scale * tilt);
    for (const body of bodies) {
      paintBody(context, body, place(body), scale, tilt);
      paintHeading(context, body, (x, y) => projection(state.time, x, y), scale);
    }
    for (const mark of scene.marks) {
      paintMark(context, mark, projection(clamp(mark.time, scene.begin, scene.end), ...mark.at), scale);
    }
  }
}
