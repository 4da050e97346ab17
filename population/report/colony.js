// Places for the living cells in a dish of radius 1. The model has no space: places only keep
// relatives together. The area of each circle is in proportion to its cell's volume.

const PACKING = 0.64; // the share of the colony's area that circles cover
const LARGEST_RADIUS = 0.3;
const MOST_JOSTLED = 3000; // more cells are too small for their overlaps to show
const ROUNDS_TO_SETTLE = 40;

/** An angle that looks random, but is always the same for one cell. */
const angleOf = (cell) => cell * 2.399963;

class Colony {
  constructor(cells) {
    this.cells = cells;
    for (const name of ["x", "y", "radius"]) this[name] = new Float32Array(cells.length);
    this.placedIn = new Int32Array(cells.length).fill(-1); // the last turn that placed each cell
    this.inOrder = Int32Array.from(cells.ids.keys()).sort(
      (one, other) => cells.height[one] - cells.height[other],
    );
    Object.assign(this, { living: [], turn: 0, time: NaN, reach: 0, roundsLeft: 0 });
    this.scale = this.fittingScale();
  }

  /** The squared radius for each unit of volume, with which the colony at its largest just fits. */
  fittingScale() {
    const { cells } = this;
    const last = cells.end.reduce((latest, end) => Math.max(latest, end), 0);
    let [total, largest] = [0, 0];
    for (let step = 0; step <= 32; step++) {
      const time = Math.min(last, cells.start[0] + ((last - cells.start[0]) * step) / 32);
      let sum = 0;
      for (let cell = 0; cell < cells.length; cell++) {
        if (cells.isAlive(cell, time)) sum += cells.volume(cell, time);
      }
      total = Math.max(total, sum);
    }
    for (let cell = 0; cell < cells.length; cell++) {
      largest = Math.max(largest, cells.volume(cell, cells.start[cell]));
      largest = Math.max(largest, cells.volume(cell, cells.end[cell]));
    }
    return largest ? Math.min((0.88 * PACKING) / total, LARGEST_RADIUS ** 2 / largest) : 0;
  }

  /** Place the cells that are alive at a time. Returns whether they have yet to come to rest. */
  arrange(time) {
    if (time !== this.time) this.moveTo(time);
    for (let round = 0; round < 2 && this.roundsLeft > 0; round++, this.roundsLeft--) this.jostle();
    return this.roundsLeft > 0;
  }

  moveTo(time) {
    const { cells, x, y, radius } = this;
    const [before, oldReach] = [this.living, this.reach];
    const living = this.inOrder.filter((cell) => cells.isAlive(cell, time));
    let area = 0;
    for (const cell of living) {
      radius[cell] = Math.sqrt(this.scale * cells.volume(cell, time));
      area += radius[cell] ** 2;
    }
    Object.assign(this, { living, time, reach: Math.min(Math.sqrt(area / PACKING), 0.98) });
    const isFew = living.length <= MOST_JOSTLED;
    if (oldReach && this.inheritPlaces(before) <= living.length / 4) {
      for (const cell of living) {
        x[cell] *= this.reach / oldReach;
        y[cell] *= this.reach / oldReach;
      }
      if (!isFew && Math.abs(Math.log(living.length / this.spreadCount)) > 0.5) this.spread();
      this.roundsLeft = isFew ? ROUNDS_TO_SETTLE : 2;
    } else {
      this.spread();
      for (let round = 0; round < (isFew ? ROUNDS_TO_SETTLE : 2); round++) this.jostle();
      this.roundsLeft = 0;
    }
    this.turn++;
    for (const cell of living) this.placedIn[cell] = this.turn;
  }

  /** Put each new cell where her mother or a daughter just was. Returns how many had neither. */
  inheritPlaces(before) {
    const { x, y, radius, placedIn, turn } = this;
    const { mothers } = this.cells;
    const daughters = new Map(Array.from(before, (cell) => [mothers[cell], cell]));
    let strangers = 0;
    for (const cell of this.living) {
      if (placedIn[cell] === turn) continue;
      const from = placedIn[mothers[cell]] === turn ? mothers[cell] : daughters.get(cell);
      // Sisters are born one after the other, and move off in opposite directions.
      const angle = from === undefined ? angleOf(cell) : angleOf(from) + Math.PI * cell;
      const away = from === undefined ? this.reach * Math.sqrt((cell * 0.618) % 1) : radius[cell] / 2;
      x[cell] = (x[from] ?? 0) + away * Math.cos(angle);
      y[cell] = (y[from] ?? 0) + away * Math.sin(angle);
      if (from === undefined) strangers++;
    }
    return strangers;
  }

  /** Deal out a square by halving the cells again and again, and then bend it into a disc. */
  spread() {
    const { living, radius, x, y } = this;
    const below = new Float64Array(living.length + 1); // the area of the cells before each
    living.forEach((cell, at) => (below[at + 1] = below[at] + radius[cell] ** 2 + 1e-12));
    const boxes = living.length ? [[0, living.length, -1, -1, 2, 2]] : [];
    while (boxes.length) {
      const [from, to, left, top, width, height] = boxes.pop();
      if (to - from === 1) {
        const [cell, u, v] = [living[from], left + width / 2, top + height / 2];
        // Each square about the middle becomes a circle, evenly, so that areas keep their ratios.
        const [away, eighths] = Math.abs(u) > Math.abs(v) ? [u, v / u] : [v, 2 - (u / v || 0)];
        const [distance, angle] = [this.reach * away, (eighths * Math.PI) / 4];
        const nudge = living.length > 1 ? radius[cell] / 4 : 0; // or they would stand in rows
        x[cell] = distance * Math.cos(angle) + nudge * Math.cos(angleOf(cell));
        y[cell] = distance * Math.sin(angle) + nudge * Math.sin(angleOf(cell));
        continue;
      }
      const middle = (from + to) >> 1;
      const share = (below[middle] - below[from]) / (below[to] - below[from]);
      const [across, down] = width > height ? [share * width, 0] : [0, share * height];
      boxes.push([from, middle, left, top, across || width, down || height]);
      boxes.push([middle, to, left + across, top + down, width - across, height - down]);
    }
    this.spreadCount = living.length;
  }

  /** Push overlapping circles apart, and stray ones back in. A grid finds the neighbours. */
  jostle() {
    const { living, radius, x, y } = this;
    const widest = living.reduce((most, cell) => Math.max(most, radius[cell]), 0);
    const side = Math.min(Math.floor(1 / (1.1 * widest)), 2 * Math.ceil(Math.sqrt(living.length)));
    const square = (at) => 1 + Math.min(Math.max(Math.floor(((at + 1) / 2) * side), 0), side - 1);
    const heads = new Int32Array((side + 2) ** 2).fill(-1);
    const next = new Int32Array(living.length);
    living.forEach((cell, at) => {
      const home = square(y[cell]) * (side + 2) + square(x[cell]);
      for (let near = 0; near < 9; near++) {
        const place = home + (Math.floor(near / 3) - 1) * (side + 2) + (near % 3) - 1;
        for (let met = heads[place]; met >= 0; met = next[met]) this.separate(cell, living[met]);
      }
      next[at] = heads[home];
      heads[home] = at;
    });
    const edge = living.length > 1 ? Math.min(this.reach + 0.3 * widest, 0.98) : 0;
    for (const cell of living) {
      const pull = Math.max(edge - radius[cell], 0) / Math.hypot(x[cell], y[cell]);
      if (pull < 1) [x[cell], y[cell]] = [x[cell] * pull, y[cell] * pull];
    }
  }

  separate(one, other) {
    const { radius, x, y } = this;
    const [across, down] = [x[one] - x[other] || 1e-6, y[one] - y[other]];
    const [apart, wanted] = [Math.sqrt(across ** 2 + down ** 2), 1.06 * (radius[one] + radius[other])];
    if (apart >= wanted) return;
    const push = (0.45 * (wanted - apart)) / apart;
    x[one] += push * across;
    y[one] += push * down;
    x[other] -= push * across;
    y[other] -= push * down;
  }
}
