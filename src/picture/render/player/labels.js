// Text on the canvases.

const FONT = "600 11px Helvetica, Arial, sans-serif";

/** The most characters of a name that a canvas shows. A narrow one shows half as many of a body's. */
const LONGEST_NAME = 20;

/** Text with its middle left out if it is too long, since names in a team often differ only at their ends. */
function shortened(text, most = LONGEST_NAME) {
  const characters = [...text];
  if (characters.length <= most) return text;
  const tail = Math.floor(most / 3);
  return [...characters.slice(0, most - tail - 1), "…", ...characters.slice(-tail)].join("");
}

function paintLabel(context, text, [x, y], color, align = "center") {
  Object.assign(context, { font: FONT, textAlign: align, fillStyle: color, strokeStyle: "#ffffffd8", lineWidth: 3 });
  context.strokeText(text, x, y);
  context.fillText(text, x, y);
}

/** Writes labels, but none on top of an earlier one, or of those that were `written` on the canvas below. */
class Labels {
  constructor(context, written = []) {
    this.context = context;
    this.written = [...written];
  }

  /** Writes text that is `width` pixels wide about a pixel, and returns whether there was room. */
  write(text, [x, y], color, width = this.measure(text)) {
    const half = width / 2 + 2;
    if (this.written.some((it) => Math.abs(it.y - y) < 13 && Math.abs(it.x - x) < it.half + half)) return false;
    this.written.push({ x, y, half });
    paintLabel(this.context, text, [x, y], color);
    return true;
  }

  measure(text) {
    this.context.font = FONT;
    return this.context.measureText(text).width;
  }
}

/** Writes the bodies' names above them, the selected one's first, and clear of the labels that are `written`. */
function paintNames(context, bodies, projection, scale, written = []) {
  const others = state.layers.names ? bodies.filter((body) => body !== state.selected).reverse() : [];
  const labels = new Labels(context, written);
  const most = context.canvas.clientWidth < 400 ? LONGEST_NAME / 2 : LONGEST_NAME;
  for (const body of state.selected ? [state.selected, ...others] : others) {
    const [x, centre] = projection(...positionAt(body.track, state.time));
    const heights = outlineNow(body, projection)?.map(([, y]) => y) ?? [centre - body.radius * scale];
    const y = Math.min(...heights) - (body.blamed ? 12 : 5);
    if (body.label?.most !== most) {
      const text = shortened(body.name, most);
      body.label = { most, text, width: labels.measure(text) };
    }
    labels.write(body.label.text, [x, y], theme.ink, body.label.width);
  }
}
