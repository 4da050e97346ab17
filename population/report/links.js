// Encounters as links between branches, as in the still pictures. They are packed in a random
// order, so the first few of any kind of them are a fair sample.

const LEAST_SPACING = 4; // pixels between tips, below which a link needs its own colour and a rim

class Links {
  constructor({ arrays, styles, mostOnScreen }) {
    for (const [name, packed] of Object.entries(arrays)) this[name] = unpack(packed);
    Object.assign(this, { styles, mostOnScreen, length: this.time.length });
  }

  /** A colour and a label for each kind of encounter that has links. */
  legend() {
    const counts = this.styles.map(() => 0);
    for (const kind of this.kind) counts[kind]++;
    return this.styles
      .map(({ color, words }, kind) => [color, `${words} (${counts[kind].toLocaleString("en")})`])
      .filter((_, kind) => counts[kind]);
  }

  /** A cell's encounters, in order of time. */
  of(cell) {
    const found = [];
    for (let link = 0; link < this.length; link++) {
      const [source, target] = [this.source[link], this.target[link]];
      if (source !== cell && target !== cell) continue;
      const { words } = this.styles[this.kind[link]];
      found.push({ time: this.time[link], partner: source === cell ? target : source, words });
    }
    return found.sort((one, other) => one.time - other.time);
  }

  /** Count the links so far with an end in view, on one of `members` if given, and choose some. */
  inView(cells, view, now, members) {
    const within = (share) => share >= 0 && share <= 1;
    const shows = (cell) =>
      (!members || members[cell]) && within(view.height.share(cells.height[cell]));
    const shown = [];
    let count = 0;
    for (let link = 0; link < this.length; link++) {
      if (this.time[link] > now || !within(view.time.share(this.time[link]))) continue;
      if (!shows(this.source[link]) && !shows(this.target[link])) continue;
      if (count++ < this.mostOnScreen) shown.push(link);
    }
    return { shown, count };
  }

  /** Draw some links. Returns the fused cells whose branches they join to another. */
  draw(painter, shown) {
    const { cells, image, pen, ratio, view } = painter;
    const isSparse = image.height / view.height.size >= LEAST_SPACING * ratio;
    const weight = Math.min(Math.max(8 / Math.sqrt(shown.length), 1), 1.6) * ratio;
    const joined = new Set();
    for (const link of shown) {
      const { color, outcome } = this.styles[this.kind[link]];
      const source = this.source[link];
      const x = painter.x(this.time[link]);
      const [from, to] = [source, this.target[link]].map((cell) => painter.y(cells.height[cell]));
      const apart = Math.min(Math.abs(to - from) / image.height, 1);
      const bow = Math.min(image.width * (0.004 + 0.026 * Math.sqrt(apart)), image.width - x);
      const control = [x + 2 * bow, (from + to) / 2];
      const continues = outcome === "fuse" && isSparse;
      if (outcome === "fuse") joined.add(source);
      pen.globalAlpha = continues || shown.length < 30 ? 1 : 0.7;
      pen.beginPath();
      pen.moveTo(x, from);
      pen.quadraticCurveTo(...control, x, to);
      if (!isSparse) {
        Object.assign(pen, { strokeStyle: "white", lineWidth: weight + 1.5 * ratio }).stroke();
      }
      pen.strokeStyle = pen.fillStyle = continues ? painter.colors[painter.codes[source]] : color;
      pen.lineWidth = weight * (continues ? 1.5 : 1);
      pen.stroke();
      drawArrowhead(pen, control, [x, to], 6 * weight);
      if (outcome === "mix") drawArrowhead(pen, control, [x, from], 6 * weight);
    }
    pen.globalAlpha = 1;
    return joined;
  }
}

function drawArrowhead(pen, [fromX, fromY], [x, y], length) {
  const angle = Math.atan2(fromY - y, fromX - x);
  pen.beginPath();
  pen.moveTo(x, y);
  for (const turn of [-0.4, 0.4]) {
    pen.lineTo(x + length * Math.cos(angle + turn), y + length * Math.sin(angle + turn));
  }
  pen.fill();
}
