// The floor with time rising from it, in which each body sweeps a tube and no two tubes meet.

/** The length of the time axis, as a share of the floor's diagonal. */
const TIME_AXIS = 0.7;

/** More labels of waits than this would hide the tubes. */
const MOST_WAIT_LABELS = 12;

/** A robot this many pixels from where the viewer looks is taken to be what they look at. */
const NEAR_ATTENTION = 30;

class SpaceTimeView extends View {
  fit() {
    // Radians: the turn about the time axis, and the camera's height above the floor.
    [this.yaw, this.pitch] = [-0.5, 0.5];
    this.attend(null);
    super.fit();
  }

  pan(step) {
    super.pan(step);
    this.attend(this.middle);
  }

  zoomAt(pixel, wish) {
    super.zoomAt(pixel, wish);
    this.attend(pixel);
  }

  drag([dx, dy], event) {
    if (event.shiftKey || event.buttons === 4) this.pan([dx, dy]);
    else this.turn(dx / 160, dy / 160);
  }

  /** Notes the pixel that the viewer looks at, or null for the whole box. */
  attend(pixel) {
    [this.attention, this.attended] = [pixel, null];
  }

  /** Turns the camera by these radians, and keeps the pivot where it is on the screen. */
  turn(yaw, pitch) {
    const { pivot } = this;
    const before = this.projection(...pivot);
    this.yaw += yaw;
    this.pitch = clamp(this.pitch + pitch, 0.05, Math.PI / 2);
    const after = this.projection(...pivot);
    super.pan([before[0] - after[0], before[1] - after[1]]);
  }

  /**
   * The [t, x, y] to turn about: the box's middle until the camera moves, then the chosen robot or what the viewer
   * looks at.
   */
  get pivot() {
    const middle = [(scene.begin + scene.end) / 2, (west + east) / 2, (south + north) / 2];
    if (!this.attention) return middle;
    const { selected, time } = state;
    if (selected && this.shows(this.place(selected))) return [time, ...positionAt(selected.track, time)];
    return (this.attended ??= this.pointNear(this.attention) ?? middle);
  }

  /** The [t, x, y] of a robot that is near a pixel, or else of the nearest point of any robot's tube. */
  pointNear(pixel) {
    const { projection } = this;
    let [found, least] = [null, Infinity];
    const offer = (robot, time, distance) => {
      if (distance < least) [found, least] = [[time, ...positionAt(robot.track, time)], distance];
    };
    for (const robot of scene.robots) {
      const [x, y] = this.place(robot);
      offer(robot, state.time, Math.hypot(x - pixel[0], y - pixel[1]) - NEAR_ATTENTION);
      const rows = between(robot.track, scene.begin, scene.end);
      const pixels = rows.map((row) => projection(...row));
      for (let end = 1; end < rows.length; end++) {
        const { share, distance } = nearestOnSegment(pixel, pixels[end - 1], pixels[end]);
        offer(robot, rows[end - 1][0] + share * (rows[end][0] - rows[end - 1][0]), distance);
      }
    }
    return found;
  }

  /** The floor's diagonal, in metres. */
  get diagonal() {
    return Math.hypot(east - west, north - south);
  }

  /** Pixels to a metre. It does not depend on the angles, so that turning does not zoom. */
  get scale() {
    const width = Math.max(this.width - 2 * AXIS_ROOM, this.width / 2);
    return (this.zoom * Math.min(width, this.height * 0.82)) / this.diagonal;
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

  /** A function from a place, at the present time, to pixels. */
  get presentProjection() {
    const { projection } = this;
    return (x, y) => projection(state.time, x, y);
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
    paintSite(context, (x, y) => projection(scene.begin, x, y), this.scale);
    this.axis = this.placeAxis();
    this.paintFrame(context);
    if (state.layers.paths) this.paintPaths(context);
    this.waitLabels = state.layers.waits ? this.paintWaits(context) : [];
    this.axis.paint(context);
    this.paintCompass(context);
  }

  /**
   * The ruler is on the box's leftmost edge. With that out of sight it is at the pane's edge, and true for the
   * pivot.
   */
  placeAxis() {
    const ends = (outline) => [scene.begin, scene.end].map(outline);
    const [bottom, top] = ends((time) => this.outline(time));
    const left = bottom.reduce((best, [x], corner) => (x < bottom[best][0] ? corner : best), 0);
    const [[x, low], [, high]] = [bottom[left], top[left]];
    const inSight = Math.min(low, this.height) - Math.max(high, 0) >= Math.min(low - high, this.height) / 2;
    if (x >= AXIS_ROOM - 1 && x < this.width && inSight) return new TimeAxis(x, low, high, this.height);
    const [, ...place] = this.pivot;
    return new TimeAxis(AXIS_ROOM, ...ends((time) => this.projection(time, ...place)[1]), this.height);
  }

  /** The edges of the box, and a line along its two far walls at each time on the ruler. */
  paintFrame(context) {
    const [bottom, top] = [this.outline(scene.begin), this.outline(scene.end)];
    for (const edge of [bottom, top, ...[0, 1, 2, 3].map((corner) => [bottom[corner], top[corner]])]) {
      strokeLine(context, edge, theme.unknown, 1);
    }
    const far = bottom.reduce((best, [, y], corner) => (y < bottom[best][1] ? corner : best), 0);
    for (const time of this.axis.ticks(this.height)) {
      const level = this.outline(time);
      strokeLine(context, [3, 0, 1].map((offset) => level[(far + offset) % 4]), theme.unknown, 1, 0.5);
    }
  }

  /** The directions of the floor's x and y, in a corner of the pane. */
  paintCompass(context) {
    const [x, y] = [this.width - 36, 72];
    for (const [name, angle] of [["x", this.yaw], ["y", this.yaw + Math.PI / 2]]) {
      const [dx, dy] = [Math.cos(angle), -Math.sin(angle) * this.tilt];
      const beyond = 18 + 8 / Math.hypot(dx, dy);
      strokeLine(context, [[x, y], [x + 18 * dx, y + 18 * dy]], theme.muted, 1.5);
      paintLabel(context, name, [x + beyond * dx, y + beyond * dy + 4], theme.muted);
    }
  }

  /** Each body's tube, and its shadow on the floor. */
  paintPaths(context) {
    const { projection } = this;
    for (const body of shownBodies()) {
      const shadow = between(body.track, scene.begin, scene.end).map(([, x, y]) => projection(scene.begin, x, y));
      strokeLine(context, shadow, body.color, 1, 0.3 * emphasis(body));
    }
    shownBodies().forEach((body) => this.paintTube(context, body));
  }

  /**
   * A dark-edged bar along each wait in sight. The longest, or the chosen robot's, say whose they are and how long.
   * Returns the places of those labels.
   */
  paintWaits(context) {
    const { projection } = this;
    const bars = allWaits
      .map((wait) => ({ ...wait, ends: [projection(wait.from, ...wait.at), projection(wait.to, ...wait.at)] }))
      .filter(({ ends: [[x, low], [, high]] }) => this.shows([x, clamp(0, high, low)]));
    const width = scene.robots.length > 40 ? 4 : 7;
    for (const { robot, ends } of bars) {
      strokeLine(context, ends, theme.ink, width, emphasis(robot));
      strokeLine(context, ends, robot.color, width / 2, emphasis(robot));
    }
    const labels = new Labels(context);
    for (const { robot, from, to, ends: [[x, low], [, high]] } of bars) {
      if (emphasis(robot) < 1 || labels.written.length >= MOST_WAIT_LABELS) continue;
      const text = `${shortened(robot.name)} waits ${(to - from).toFixed(1)} s`;
      const aside = labels.measure(text) / 2 + 8;
      const y = (Math.min(low, this.height) + Math.max(high, 0)) / 2 + 4;
      const inPane = [x + aside, x - aside].filter((centre) => centre >= aside - 8 && centre + aside - 8 <= this.width);
      const level = bars.filter(({ ends }) => y > ends[1][1] && y - 10 < ends[0][1]);
      const covered = (centre) => level.filter(({ ends }) => Math.abs(ends[0][0] - centre) < aside - 4).length;
      // The label goes on the side where it hides fewer bars.
      inPane.sort((one, other) => covered(one) - covered(other));
      inPane.some((centre) => labels.write(text, [centre, y], theme.ink));
    }
    return labels.written;
  }

  paintTube(context, body) {
    const { projection, scale, tilt } = this;
    const [from, to] = [Math.max(body.appears, scene.begin), Math.min(body.vanishes ?? Infinity, scene.end)];
    if (from > to) return;
    const waypoints = between(body.track, from, to);
    const axis = waypoints.map((waypoint) => projection(...waypoint));
    const crowded = scene.robots.length > 40 && body !== state.selected;
    const opacity = emphasis(body) * (crowded ? 0.16 : 0.3);
    context.save();
    if (body.footprint && hasHeadings(body.track)) {
      context.beginPath();
      for (const piece of sweep(body, waypoints, projection)) traceLine(context, piece);
      Object.assign(context, { fillStyle: body.color, globalAlpha: opacity });
      context.fill();
    } else {
      // Unsquashed, every level disc is a circle, so a round pen of the body's width sweeps its tube exactly.
      context.scale(1, tilt);
      strokeLine(context, axis.map(([x, y]) => [x, y / tilt]), body.color, 2 * body.radius * scale, opacity);
    }
    context.restore();
    strokeLine(context, axis, body.blamed ? theme.fault : body.color, crowded ? 0.8 : 1.8, emphasis(body));
  }

  paintMoving(context) {
    const { projection, presentProjection, scale, tilt } = this;
    strokeLine(context, this.outline(state.time), theme.muted, 1);
    context.fillStyle = `${theme.muted}14`;
    context.fill();
    this.axis.paintPresent(context);
    const bodies = shownBodies().filter((body) => isPresent(body, state.time));
    paintNames(context, bodies, presentProjection, scale * tilt, this.waitLabels);
    for (const body of bodies) {
      paintBody(context, body, presentProjection, scale, tilt);
      paintHeading(context, body, presentProjection, scale);
    }
    for (const mark of scene.marks) {
      paintMark(context, mark, projection(clamp(mark.time, scene.begin, scene.end), ...mark.at), scale);
    }
  }
}
