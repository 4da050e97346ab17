// The cells of the tree, as tree_data.py packs them. A mother comes before her daughters.

function unpack({ type, bytes }) {
  const text = atob(bytes);
  const buffer = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) buffer[i] = text.charCodeAt(i);
  return new globalThis[type](buffer.buffer);
}

class Cells {
  constructor(data) {
    for (const [name, packed] of Object.entries(data.layout)) this[name] = unpack(packed);
    this.length = this.mothers.length;
    this.columns = data.columns.map((column) => ({ ...column, values: unpack(column.values) }));
    this.ids = this.column("id").values;
    const names = ["birth_time", "birth_volume", "end_volume"];
    [this.born, this.firstVolume, this.lastVolume] = names.map((name) => this.column(name).values);
    this.survives = new Uint8Array(this.length);
    for (const cell of this.endingIn("alive")) this.survives[cell] = 1;
  }

  /** Whether a cell is alive at a time, after any events at that instant. */
  isAlive(cell, time) {
    return this.start[cell] <= time && (time < this.end[cell] || this.survives[cell] === 1);
  }

  /** A cell's volume at a time, as if it changed at a steady rate from her birth to her end. */
  volume(cell, time) {
    const share = Math.max((time - this.born[cell]) / (this.end[cell] - this.born[cell]), 0);
    const [first, last] = [this.firstVolume[cell], this.lastVolume[cell]];
    const volume = share < 1 ? first + share * (last - first) : last;
    return volume > 0 && volume < Infinity ? volume : 0;
  }

  column(name) {
    return this.columns.find((column) => column.name === name);
  }

  /** The cell's row, as pairs of a column's name and its value in words. */
  row(cell) {
    return this.columns
      .map(({ name, words, values }) => [name, words?.[values[cell]] ?? formatNumber(values[cell])])
      .filter(([, text]) => text !== "");
  }

  /** Flags for the cell, her ancestors and her descendants, and how many of those there are. */
  family(cell) {
    const members = new Uint8Array(this.length);
    let ancestors = 0;
    let descendants = 0;
    members[cell] = 1;
    for (let later = cell + 1; later < this.length; later++) {
      if (this.mothers[later] >= 0 && members[this.mothers[later]]) {
        members[later] = 1;
        descendants++;
      }
    }
    for (let above = this.mothers[cell]; above >= 0; above = this.mothers[above]) {
      members[above] = 1;
      ancestors++;
    }
    return { members, ancestors, descendants };
  }

  /** The cells that have this fate. */
  endingIn(fate) {
    const { words, values } = this.column("fate");
    const code = words.indexOf(fate);
    const found = [];
    for (let cell = 0; cell < this.length; cell++) if (values[cell] === code) found.push(cell);
    return found;
  }
}
