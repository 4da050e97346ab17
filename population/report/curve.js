// One quantity through time, drawn as steps, with its value at the clock's time.

/** The index of the last of some rising times that is at most `time`; or -1. */
function lastUpTo(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

class Curve {
  /** It shows the times in `span`. Dragging along it sets the clock. */
  constructor({ name, color, times, values }, span, clock) {
    Object.assign(this, { color, times, values, span, clock, low: 0, high: 0 });
    for (const value of values) {
      if (!Number.isFinite(value)) continue;
      this.low = Math.min(this.low, value);
      this.high = Math.max(this.high, value);
    }
    this.canvas = element("canvas", "");
    this.value = element("b", "");
    this.value.style.color = color;
    const range = element("small", "", `${shortNumber(this.low)} to ${shortNumber(this.high)}`);
    const heading = element("div", "heading", element("span", "", name), this.value, range);
    heading.title = `${name}: ${range.textContent}`;
    this.element = element("div", "curve", heading, this.canvas);
    this.canvas.onpointerdown = (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      this.canvas.onpointermove(event);
    };
    this.canvas.onpointermove = (event) => {
      if (!this.canvas.hasPointerCapture(event.pointerId)) return;
      clock.pause();
      clock.set(span.from + (span.size * placeOf(event)[0]) / this.canvas.clientWidth);
    };
  }

  x(time) {
    return this.span.share(time) * this.canvas.clientWidth;
  }

  y(value, height) {
    return height - 3 - ((value - this.low) / (this.high - this.low || 1)) * (height - 7);
  }

  /** Draw it strongly up to the clock's time, and faintly beyond. `point` is the one to read. */
  draw(point = lastUpTo(this.times, this.clock.now)) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const [pen, { line, area }] = [freshPen(this.canvas), this.paths(width, height)];
    const now = this.x(Math.min(this.clock.now, this.times.at(-1)));
    Object.assign(pen, { strokeStyle: this.color, fillStyle: this.color, lineJoin: "round" });
    Object.assign(pen, { lineWidth: 1.5, globalAlpha: 0.22 }).stroke(line);
    pen.save();
    pen.rect(0, 0, Math.min(Math.max(now, 0), width), height);
    pen.clip();
    Object.assign(pen, { globalAlpha: 0.1 }).fill(area);
    Object.assign(pen, { globalAlpha: 1 }).stroke(line);
    pen.restore();
    this.value.textContent = point < 0 ? "" : shortNumber(this.values[point]);
    if (point < 0) return;
    pen.beginPath();
    pen.arc(now, this.y(this.values[point], height), 3, 0, 2 * Math.PI);
    Object.assign(pen, { globalAlpha: 1 }).fill();
  }

  /** The steps in view. Of those within one pixel, only the extremes and the last are drawn. */
  paths(width, height) {
    const { times, values, span } = this;
    const key = String([width, height, span.from, span.size]);
    if (this.cached?.key === key) return this.cached;
    const across = (point) => Math.min(Math.max(span.share(times[point]) * width, -5), width + 5);
    const line = new Path2D();
    const first = Math.max(lastUpTo(times, span.from), 0);
    const last = Math.min(lastUpTo(times, span.from + span.size) + 1, times.length - 1);
    for (let point = first; point <= last; ) {
      const x = across(point);
      let [least, most] = [values[point], values[point]];
      if (point > first) line.lineTo(x, this.y(values[point - 1], height));
      for (; point <= last && across(point) < x + 0.5; point++) {
        least = Math.min(least, values[point]);
        most = Math.max(most, values[point]);
      }
      for (const value of [least, most, values[point - 1]]) line.lineTo(x, this.y(value, height));
    }
    const area = new Path2D(line);
    area.lineTo(across(last), this.y(0, height));
    area.lineTo(across(first), this.y(0, height));
    return (this.cached = { key, line, area });
  }
}
