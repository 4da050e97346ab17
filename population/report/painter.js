// Drawing the tree. Branches are written straight into pixels, as all are horizontal or vertical:
// stroking tens of thousands of canvas paths is too slow without a graphics card.

const MOST_MARKS = 1500; // of one fate on screen; more would hide the tree

// The same shapes and colours as in the still pictures.
const MARKS = {
  removed(pen, x, y, r) {
    pen.fillStyle = "white";
    pen.strokeStyle = "#666";
    pen.arc(x, y, r, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  },
  fused(pen, x, y, r) {
    pen.fillStyle = "white";
    pen.strokeStyle = "#222";
    pen.moveTo(x - r, y - r);
    pen.lineTo(x + r, y);
    pen.lineTo(x - r, y + r);
    pen.closePath();
    pen.fill();
    pen.stroke();
  },
  diluted(pen, x, y, r) {
    pen.strokeStyle = "#d7191c";
    for (const side of [-r, r]) {
      pen.moveTo(x - r, y - side);
      pen.lineTo(x + r, y + side);
    }
    pen.stroke();
  },
  died(pen, x, y, r) {
    pen.fillStyle = "#222";
    pen.fillRect(x - r, y - r, 2 * r, 2 * r);
  },
};

function drawMark(pen, fate, x, y, radius) {
  pen.lineWidth = radius / 2.2;
  pen.beginPath();
  MARKS[fate](pen, x, y, radius);
}

/** Colours given as #rrggbb, as pixels, mixed with a share of white. */
function toPixels(colors, white) {
  const bytes = colors.flatMap((color) => [
    ...[1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16) * (1 - white) + 255 * white),
    255,
  ]);
  return new Uint32Array(Uint8ClampedArray.from(bytes).buffer);
}

class Painter {
  constructor(canvas, cells, view) {
    Object.assign(this, { canvas, cells, view, pen: canvas.getContext("2d") });
    this.marked = Object.keys(MARKS)
      .map((fate) => [fate, cells.endingIn(fate)])
      .filter(([, ended]) => ended.length);
  }

  /** If a colouring has `cuts`, each branch is in that many pieces, whose codes follow the cells'. */
  setColoring({ codes, colors, cuts }) {
    let piece = this.cells.length;
    this.codes = unpack(codes);
    this.cuts = cuts && unpack(cuts);
    this.firstPiece = cuts && Int32Array.from(this.cuts, (count) => (piece += count) - count);
    this.colors = colors;
    this.strong = toPixels(colors, 0);
    this.faded = toPixels(colors, 0.8);
  }

  codeAt(cell, time) {
    const { start, end } = this.cells;
    if (!this.cuts || time >= end[cell]) return this.codes[cell];
    const share = (time - start[cell]) / (end[cell] - start[cell]);
    return this.codes[this.firstPiece[cell] + Math.floor(share * this.cuts[cell])];
  }

  /** Draw the branches up to the time `now`, fading all but `members` if given. */
  paint(now, members) {
    this.now = now;
    this.fitCanvas();
    this.pixels.fill(0xffffffff);
    if (members) this.branches(this.faded, members, 0, 1);
    this.branches(this.strong, members, 1, members ? 1.5 : 1);
    this.pen.putImageData(this.image, 0, 0);
  }

  /** Mark the fates of all cells but those in `joined`. Returns the fates too dense to mark. */
  markFates(members, joined) {
    const crowded = ([fate, ended]) => !this.marks(fate, ended, members, joined);
    return this.marked.filter(crowded).map(([fate]) => fate);
  }

  /** Draw a line across the tree where its branches are growing. */
  markPresent() {
    this.pen.fillStyle = "#0002";
    this.pen.fillRect(this.x(this.now) + this.ratio, 0, this.ratio, this.image.height);
  }

  /** Draw an outline around one cell's branch. */
  outline(cell, color) {
    const { cells, pen, ratio } = this;
    const left = Math.max(this.x(cells.start[cell]), -20);
    const right = Math.min(this.x(cells.end[cell]), this.image.width + 20);
    const [y, margin] = [this.y(cells.height[cell]), 5 * ratio];
    if (right < left) return;
    pen.strokeStyle = color;
    pen.lineWidth = 1.5 * ratio;
    pen.beginPath();
    pen.roundRect(left - margin, y - margin, right - left + 2 * margin, 2 * margin, margin);
    pen.stroke();
  }

  x(time) {
    return this.view.time.share(time) * this.image.width;
  }

  y(height) {
    return this.view.height.share(height) * this.image.height;
  }

  fitCanvas() {
    const { canvas } = this;
    this.ratio = Math.min(devicePixelRatio, 2);
    const width = Math.max(1, Math.round(canvas.clientWidth * this.ratio));
    const height = Math.max(1, Math.round(canvas.clientHeight * this.ratio));
    if (this.image?.width === width && this.image.height === height) return;
    Object.assign(canvas, { width, height });
    this.image = this.pen.createImageData(width, height);
    this.pixels = new Uint32Array(this.image.data.buffer);
  }

  /** Daughters first, so that the few old branches lie over the many young ones. */
  branches(palette, members, wanted, boldness) {
    const { start, end, height, mothers, tips } = this.cells;
    const room = this.image.height / this.view.height.size;
    const [thinnest, thickest] = [Math.round(boldness), Math.round(2.6 * boldness * this.ratio)];
    for (let cell = mothers.length - 1; cell >= 0; cell--) {
      if (members && members[cell] !== wanted) continue;
      if (start[cell] > this.now) continue;
      const left = this.x(start[cell]);
      const right = this.x(Math.min(end[cell], this.now));
      if (right < -thickest || left > this.image.width + thickest) continue;
      const y = this.y(height[cell]);
      const fork = mothers[cell] < 0 ? y : this.y(height[mothers[cell]]);
      const ideal = Math.floor(room * Math.max(0.6 * Math.sqrt(tips[cell]), tips[cell] / 16));
      const width = Math.min(Math.max(ideal, thinnest), thickest);
      const color = palette[this.codeAt(cell, start[cell])];
      const [pieces, whole] = [this.cuts?.[cell] ?? 1, this.x(end[cell]) - left];
      for (let piece = 0; piece < pieces; piece++) {
        const from = left + (whole * piece) / pieces;
        const shade = piece ? palette[this.codes[this.firstPiece[cell] + piece]] : color;
        if (from <= right) this.box(from, y, Math.min(from + whole / pieces, right), y, width, shade);
      }
      this.box(left, Math.min(y, fork), left, Math.max(y, fork), width, color);
    }
  }

  box(left, top, right, bottom, thickness, color) {
    const { pixels } = this;
    const { width, height } = this.image;
    const half = thickness / 2;
    const x0 = Math.max(Math.round(left - half), 0);
    const x1 = Math.min(Math.round(right - half) + thickness, width);
    const y0 = Math.max(Math.round(top - half), 0);
    const y1 = Math.min(Math.round(bottom - half) + thickness, height);
    if (x1 <= x0) return;
    for (let y = y0; y < y1; y++) {
      if (x1 - x0 > 16) pixels.fill(color, y * width + x0, y * width + x1);
      else for (let x = x0; x < x1; x++) pixels[y * width + x] = color;
    }
  }

  /** Mark the ends of cells, unless too many are on screen. Returns whether it did. */
  marks(fate, ended, members, joined) {
    const { cells, image, pen } = this;
    const shown = [];
    for (const cell of ended) {
      if (joined.has(cell) || cells.end[cell] > this.now) continue;
      const x = this.x(cells.end[cell]);
      const y = this.y(cells.height[cell]);
      if (x < 0 || x > image.width || y < 0 || y > image.height) continue;
      if (shown.push([cell, x, y]) > MOST_MARKS) return false;
    }
    const radius = this.ratio * Math.min(Math.max(50 / Math.sqrt(shown.length), 1.8), 4);
    for (const [cell, x, y] of shown) {
      pen.globalAlpha = !members || members[cell] ? 1 : 0.2;
      drawMark(pen, fate, x, y, radius);
    }
    pen.globalAlpha = 1;
    return true;
  }
}
