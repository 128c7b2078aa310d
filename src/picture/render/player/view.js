// A pane that shows the robots through a camera, which the viewer can move.

/** Subclasses give `paintStill`, `paintMoving`, `drag`, `scale` and `presentProjection`. */
class View extends Pane {
  constructor(section, onPick) {
    super(section);
    this.pointers = new Map();
    this.fit();
    this.listen(this.moving.canvas, onPick);
    section.querySelector(".fit").addEventListener("click", () => this.fit());
  }

  /** Returns the camera to where it began. `shift` is in pixels from the middle of the pane. */
  fit() {
    [this.zoom, this.shift] = [1, [0, 0]];
    this.invalidate();
  }

  pan([dx, dy]) {
    this.shift = [this.shift[0] + dx, this.shift[1] + dy];
  }

  /** Zooms so that what is under the pixel `[x, y]` stays there. */
  zoomAt([x, y], wish) {
    const factor = clamp(this.zoom * wish, 0.25, 2000) / this.zoom;
    const [cx, cy] = this.centre;
    this.zoom *= factor;
    this.pan([(cx - x) * (factor - 1), (cy - y) * (factor - 1)]);
  }

  get centre() {
    return [this.width / 2 + this.shift[0], this.height / 2 + this.shift[1]];
  }

  get middle() {
    return [this.width / 2, this.height / 2];
  }

  /** Whether a pixel is in the pane. */
  shows([x, y]) {
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  /** The pixel at which a body is now. */
  place(body) {
    return this.presentProjection(...positionAt(body.track, state.time));
  }

  /** The robot under a pixel, or very near it. */
  robotAt([x, y]) {
    let [found, least] = [null, 6];
    for (const robot of scene.robots) {
      const [rx, ry] = this.place(robot);
      const outline = outlineNow(robot, this.presentProjection);
      const gap = outline ? signedDistance([x, y], outline) : Math.hypot(rx - x, ry - y) - robot.radius * this.scale;
      if (gap < least) [found, least] = [robot, gap];
    }
    return found;
  }

  listen(canvas, onPick) {
    const pixel = (event) => [event.offsetX, event.offsetY];
    let travelled = 0;
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, pixel(event));
      travelled = 0;
    });
    canvas.addEventListener("pointermove", (event) => {
      if (this.pointers.has(event.pointerId)) travelled += this.follow(event, pixel(event));
    });
    canvas.addEventListener("lostpointercapture", (event) => this.pointers.delete(event.pointerId));
    canvas.addEventListener("click", (event) => travelled < 4 && onPick(this.robotAt(pixel(event))));
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
      this.zoomAt(pixel(event), Math.exp(-pixels / 500));
      this.invalidate();
    }, { passive: false });
  }

  /** Drags with one pointer and pinches with two. Returns how far this one moved. */
  follow(event, [x, y]) {
    const [x0, y0] = this.pointers.get(event.pointerId);
    const other = [...this.pointers].find(([id]) => id !== event.pointerId)?.[1];
    this.pointers.set(event.pointerId, [x, y]);
    if (other) {
      const apart = (px, py) => Math.max(Math.hypot(px - other[0], py - other[1]), 1);
      this.pan([(x - x0) / 2, (y - y0) / 2]);
      this.zoomAt([(x + other[0]) / 2, (y + other[1]) / 2], apart(x, y) / apart(x0, y0));
    } else {
      this.drag([x - x0, y - y0], event);
    }
    this.invalidate();
    return Math.hypot(x - x0, y - y0);
  }
}
