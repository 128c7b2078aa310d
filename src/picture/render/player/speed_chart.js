// The chosen robot's speed over time, with a cursor at the present.

/** Pixels between the plot and the edges of its pane. */
const CHART_MARGIN = { left: 66, right: 18, top: 30, bottom: 22 };

/** Times are rounded in the page, so a segment of fewer seconds than this has no speed to trust. */
const SHORTEST_SEGMENT = 0.002;

/**
 * A robot's motion as rows of [t, speed, turn rate]. A trajectory changes velocity in steps. A base spreads each
 * step over the segments beside it, as the check of drivability reckons, and so do these rows.
 */
function speedProfile({ track, start_motion: startMotion }) {
  const ramp = hasHeadings(track) ? scene.ramp : 0;
  const rows = [[track[0][0], 0, 0], [track[0][0], ...startMotion]];
  let [t0, x0, y0, heading0 = 0] = track[0];
  for (const [t1, x1, y1, heading1 = 0] of track) {
    const duration = t1 - t0;
    if (duration < SHORTEST_SEGMENT) continue;
    const motion = [Math.hypot(x1 - x0, y1 - y0) / duration, (heading1 - heading0) / duration];
    const from = t0 + Math.min(duration, ramp) / 2;
    rows.push([from, ...motion], [Math.max(from, t1 - Math.min(duration, ramp) / 2), ...motion]);
    [t0, x0, y0, heading0] = [t1, x1, y1, heading1];
  }
  return [...rows, [t0, 0, 0]];
}

const profileOf = (robot) => (robot.profile ??= speedProfile(robot));

/** A number for a label, with no minus sign where it rounds to zero. */
const decimal = (value, digits) => (Number(value.toFixed(digits)) + 0).toFixed(digits);

class SpeedChart extends Pane {
  constructor(section, onSeek) {
    super(section);
    const { canvas } = this.moving;
    const seekTo = ({ offsetX }) => onSeek(this.timeAt(offsetX));
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      seekTo(event);
    });
    canvas.addEventListener("pointermove", (event) => canvas.hasPointerCapture(event.pointerId) && seekTo(event));
  }

  /** The chosen robot or, with none, the whole team. */
  get robots() {
    return state.selected ? [state.selected] : scene.robots.filter((robot) => robot.planned);
  }

  get pixelsPerSecond() {
    return (this.width - CHART_MARGIN.left - CHART_MARGIN.right) / (scene.end - scene.begin);
  }

  get plotHeight() {
    return this.height - CHART_MARGIN.top - CHART_MARGIN.bottom;
  }

  /** The pixel of a time and a speed. */
  pixel(time, speed) {
    const x = CHART_MARGIN.left + (time - scene.begin) * this.pixelsPerSecond;
    return [x, CHART_MARGIN.top + this.plotHeight * (1 - speed / this.topSpeed)];
  }

  timeAt(x) {
    return scene.begin + (x - CHART_MARGIN.left) / this.pixelsPerSecond;
  }

  paintStill(context) {
    const peak = (top, robot) => profileOf(robot).reduce((most, [, speed]) => Math.max(most, speed), top);
    this.topSpeed = 1.05 * (this.robots.reduce(peak, 0) || 1);
    this.paintAxes(context);
    const opacity = clamp(3 / Math.sqrt(this.robots.length) - 0.15, 0.1, 1);
    for (const robot of this.robots) {
      const line = between(profileOf(robot), scene.begin, scene.end).map(([time, speed]) => this.pixel(time, speed));
      strokeLine(context, line, robot.color, state.selected ? 2 : 1.2, opacity);
      if (!state.selected) continue;
      context.lineTo(...this.pixel(scene.begin, 0));
      context.fillStyle = `${robot.color}20`;
      context.fill();
    }
  }

  paintAxes(context) {
    const label = (value, unit) => `${Number(value.toFixed(6))} ${unit}`;
    const speedStep = roundStep(this.topSpeed / (this.plotHeight < 60 ? 1 : 2));
    for (let speed = 0; speed <= this.topSpeed; speed += speedStep) {
      const [left, right] = [this.pixel(scene.begin, speed), this.pixel(scene.end, speed)];
      strokeLine(context, [left, right], theme.unknown, 1, speed ? 0.4 : 1);
      paintLabel(context, label(speed, "m/s"), [left[0] - 7, left[1] + 4], theme.muted, "right");
    }
    const timeStep = roundStep(Math.min((scene.begin ? 260 : 130) / this.pixelsPerSecond, scene.end - scene.begin));
    for (let index = Math.ceil(scene.begin / timeStep); timeStep > 0 && index * timeStep <= scene.end; index++) {
      const [x, y] = this.pixel(index * timeStep, 0);
      strokeLine(context, [[x, y], [x, y + 4]], theme.unknown, 1);
      paintLabel(context, label(index * timeStep, "s"), [x, y + 16], theme.muted);
    }
  }

  paintMoving(context) {
    const robot = state.selected;
    strokeLine(context, [this.pixel(state.time, 0), this.pixel(state.time, this.topSpeed)], theme.ink, 1.5);
    byId("charted").textContent = robot ? `Speed of ${robot.name}` : "Speed";
    byId("readout").textContent = robot ? this.readOff(context, robot) : "Click a robot, or its row, to pick it out";
  }

  /** Marks the robot's speed on the cursor, and returns its motion in words. */
  readOff(context, robot) {
    const [speed, turnRate] = sampleAt(profileOf(robot), state.time);
    const [, , heading] = sampleAt(robot.track, state.time);
    traceDisc(context, this.pixel(state.time, speed), 4);
    context.fillStyle = theme.ink;
    context.fill();
    const facts = [`${decimal(speed, 2)} m/s`];
    if (heading !== undefined) {
      facts.push(`heading ${decimal(wrapped(heading), 2)} rad`, `turning ${decimal(turnRate, 2)} rad/s`);
    }
    return facts.join(" · ");
  }
}
