// Drawing the living cells as circles in a dish, in the colours of their branches.

const SMALLEST_RADIUS = 0.8; // pixels

class Dish {
  constructor(canvas, cells) {
    Object.assign(this, { canvas, colony: new Colony(cells) });
  }

  /** A cell's centre and radius, in pixels. */
  circle(cell, half = this.canvas.clientWidth / 2) {
    const { x, y, radius } = this.colony;
    const inner = half - 4;
    return [half + x[cell] * inner, half + y[cell] * inner, radius[cell] * inner];
  }

  /** Whether it must be drawn again: its cells are moving, or its size or one of `inputs` is new. */
  isStale(...inputs) {
    const before = this.inputs ?? [];
    this.inputs = [this.canvas.clientWidth, devicePixelRatio, ...inputs];
    return this.colony.roundsLeft > 0 || this.inputs.some((input, at) => input !== before[at]);
  }

  /** Draw the cells, fading all but `members` if given. Returns whether they are still moving. */
  paint(time, painter, members) {
    const isMoving = this.colony.arrange(time);
    const [pen, half] = [(this.pen = freshPen(this.canvas)), this.canvas.clientWidth / 2];
    for (const cell of this.colony.living) {
      const [x, y, exact] = this.circle(cell, half);
      const radius = Math.max(exact, SMALLEST_RADIUS);
      pen.globalAlpha = !members || members[cell] ? 1 : 0.25;
      pen.fillStyle = painter.colors[painter.codeAt(cell, time)];
      if (radius < 1.5) {
        pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius); // far quicker, and as good
      } else {
        pen.beginPath();
        pen.arc(x, y, radius, 0, 2 * Math.PI);
        pen.fill();
      }
    }
    pen.globalAlpha = 1;
    return isMoving;
  }

  /** Draw a ring around one cell, if it is there. */
  outline(cell, color) {
    if (this.colony.placedIn[cell] !== this.colony.turn) return;
    const [x, y, radius] = this.circle(cell);
    this.pen.beginPath();
    this.pen.arc(x, y, radius + 2.5, 0, 2 * Math.PI);
    Object.assign(this.pen, { strokeStyle: color, lineWidth: 2 }).stroke();
  }

  /** The cell at a point, or the nearest within `reach` pixels; or -1. */
  nearest(x, y, reach) {
    const half = this.canvas.clientWidth / 2;
    let [found, least] = [-1, reach];
    for (const cell of this.colony.living) {
      const [centreX, centreY, radius] = this.circle(cell, half);
      const gap = Math.hypot(centreX - x, centreY - y) - radius;
      if (gap < least) [found, least] = [cell, gap];
    }
    return found;
  }
}
