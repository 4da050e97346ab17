// The part of the tree that is on screen.

/** The visible range of one coordinate. It always stays between `first` and `last`. */
class Span {
  constructor(first, last, narrowest) {
    Object.assign(this, { first, last, narrowest: Math.min(narrowest, last - first) });
    this.reset();
  }

  reset() {
    this.show(this.first, Infinity);
  }

  show(from, size) {
    this.size = Math.min(Math.max(size, this.narrowest), this.last - this.first);
    this.from = Math.min(Math.max(from, this.first), this.last - this.size);
  }

  centre(middle, size) {
    this.show(this.from, size);
    this.show(middle - this.size / 2, this.size);
  }

  /** Magnify by `factor`, keeping still the point that lies a share `at` along the window. */
  zoom(factor, at) {
    const still = this.from + at * this.size;
    this.show(this.from, this.size / factor);
    this.show(still - at * this.size, this.size);
  }

  pan(share) {
    this.show(this.from + share * this.size, this.size);
  }

  /** How far along the window a value lies, from 0 to 1. */
  share(value) {
    return (value - this.from) / this.size;
  }

  /** About `count` round values within the window. */
  ticks(count) {
    const rough = this.size / count;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
    const first = Math.ceil(this.from / step);
    const length = Math.floor((this.from + this.size) / step) - first + 1;
    return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(14)));
  }
}

class View {
  constructor({ first, last, tipCount, lifetime }) {
    const across = 0.015 * (last - first);
    const down = 0.5 + 0.015 * tipCount;
    this.time = new Span(first - across, last + across, 1e-10 * (last + across));
    this.height = new Span(-down, tipCount - 1 + down, 6);
    // Tips far outnumber generations, so an even zoom would soon show a sliver of one life.
    this.severalLives = 8 * lifetime;
  }

  /** Zoom in "time", in "height", or in "both", about a point given in shares of the window. */
  zoom(factor, x, y, along = "both") {
    if (along !== "time") this.height.zoom(factor, y);
    if (along === "time") this.time.zoom(factor, x);
    if (along === "both") {
      this.time.zoom(Math.min(factor, Math.max(1, this.time.size / this.severalLives)), x);
    }
  }

  pan(x, y) {
    this.time.pan(x);
    this.height.pan(y);
  }

  reset() {
    this.time.reset();
    this.height.reset();
  }

  /** Bring a cell to the middle, close enough to be told from her neighbours. */
  visit(cells, cell) {
    const [start, end] = [cells.start[cell], cells.end[cell]];
    this.time.centre((start + end) / 2, Math.max(2 * this.severalLives, 2 * (end - start)));
    this.height.centre(cells.height[cell], Math.max(60, 2 * cells.tips[cell]));
  }

  /** The cell whose branch, up to `now`, is nearest to a point, within `reach` pixels; or -1. */
  nearest(cells, now, x, y, width, height, reach) {
    let found = -1;
    let least = reach * reach;
    for (let cell = 0; cell < cells.length; cell++) {
      const down = this.height.share(cells.height[cell]) * height - y;
      if (down * down > least || cells.start[cell] > now) continue;
      const left = this.time.share(cells.start[cell]) * width;
      const right = this.time.share(Math.min(cells.end[cell], now)) * width;
      const distance = down * down + Math.max(left - x, x - right, 0) ** 2;
      if (distance <= least) [found, least] = [cell, distance];
    }
    return found;
  }
}
