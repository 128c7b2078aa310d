// A part of the page with two canvases: what stands still is painted only when the camera, the layers or the
// chosen robot change, so that a frame of playback costs no more than what moves.

/** Subclasses give `paintStill` and `paintMoving`. */
class Pane {
  constructor(section) {
    this.section = section;
    [this.still, this.moving] = [...section.querySelectorAll("canvas")].map((canvas) => canvas.getContext("2d"));
    new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [contentRect.width, contentRect.height];
      this.invalidate();
    }).observe(section);
  }

  invalidate() {
    this.stale = true;
    this.invalidateMoving();
  }

  invalidateMoving() {
    this.frame ??= requestAnimationFrame(() => this.paint());
  }

  paint() {
    cancelAnimationFrame(this.frame);
    this.frame = null;
    if (this.section.hidden || !this.width || !this.height) return;
    if (this.stale) this.paintStill(this.cleared(this.still));
    this.stale = false;
    this.paintMoving(this.cleared(this.moving));
  }

  cleared(context) {
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (context.canvas.width !== width || context.canvas.height !== height) {
      Object.assign(context.canvas, { width, height });
    }
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, this.width + 1, this.height + 1);
    return Object.assign(context, { lineCap: "round", lineJoin: "round" });
  }
}
