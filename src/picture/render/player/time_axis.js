// The ruler that gives the times in the space-time view.

/** The pixels that the ruler's labels need on its left. */
const AXIS_ROOM = 58;

/** The times on the ruler count from this one, so that those of a wall clock stay short. */
const AXIS_ZERO = scene.begin > 1e4 ? Math.floor(scene.begin) : 0;

const axisLabel = (time, digits) => `${AXIS_ZERO ? "+" : ""}${(time - AXIS_ZERO).toFixed(digits)} s`;

/**
 * An upright ruler at the pixel `x`, from the scene's first time at `bottom` to its last at `top`, in a pane of
 * this `height`.
 */
class TimeAxis {
  constructor(x, bottom, top, height) {
    Object.assign(this, { x, bottom, top, height });
    this.pixelsPerSecond = (bottom - top) / (scene.end - scene.begin);
    // Seen from above, time has no length.
    this.visible = bottom - top >= 30;
    this.step = this.visible ? roundStep(Math.min(70 / this.pixelsPerSecond, (scene.end - scene.begin) / 1.5)) : 1;
  }

  y(time) {
    return this.bottom - (time - scene.begin) * this.pixelsPerSecond;
  }

  /** The round times that lie in the pane, or within `beyond` pixels of it. */
  ticks(beyond = 0) {
    if (!this.visible) return [];
    const timeAt = (y) => clamp(scene.begin + (this.bottom - y) / this.pixelsPerSecond, scene.begin, scene.end);
    const index = (y) => (timeAt(y) - AXIS_ZERO) / this.step;
    const [first, last] = [Math.ceil(index(this.height + beyond) - 1e-6), Math.floor(index(-beyond) + 1e-6)];
    return Array.from({ length: last - first + 1 }, (_, count) => AXIS_ZERO + (first + count) * this.step);
  }

  paint(context) {
    if (!this.visible) return;
    const { x } = this;
    const digits = Math.max(Math.ceil(-Math.log10(this.step) - 1e-6), 0);
    strokeLine(context, [[x, this.bottom], [x, this.top]], theme.ink, 1.5);
    for (const time of this.ticks()) {
      const y = this.y(time);
      strokeLine(context, [[x - 5, y], [x, y]], theme.ink, 1.5);
      paintLabel(context, axisLabel(time, digits), [x - 8, y + 4], theme.ink, "right");
    }
    const title = AXIS_ZERO ? `time after ${AXIS_ZERO} s` : "time";
    paintLabel(context, title, [x + 6, Math.max(this.top - 8, 14)], theme.ink, "left");
  }

  /** A tag on the ruler with the present time. */
  paintPresent(context) {
    if (!this.visible) return;
    const [text, y] = [axisLabel(state.time, 2), this.y(state.time)];
    Object.assign(context, { font: FONT, textAlign: "left", fillStyle: theme.ink });
    const [x, right] = [this.x, this.x + context.measureText(text).width + 12];
    context.beginPath();
    traceLine(context, [[x, y], [x + 7, y - 8], [right, y - 8], [right, y + 8], [x + 7, y + 8]]);
    context.fill();
    context.fillStyle = theme.free;
    context.fillText(text, x + 8, y + 4);
  }
}
