// The family tree, the dish and the curves of one run at a time, in the elements of viewer.html.
// The report and the explorer both use it.

const MOST_LISTED = 50; // encounters of the chosen cell

function keyEntry([color, words]) {
  const swatch = element("i", "");
  swatch.style.background = color;
  return element("div", "entry", swatch, words);
}

function markEntry([fate, ended]) {
  const icon = Object.assign(element("canvas", ""), { width: 36, height: 36 });
  drawMark(icon.getContext("2d"), fate, 18, 18, 9);
  const hint = element("span", "note", "zoom in to see");
  hint.dataset.fate = fate;
  return element("div", "entry", icon, `${fate} (${ended.length.toLocaleString("en")})`, hint);
}

class Viewer {
  /**
   * `onChoose` is called with the id of each cell that is chosen, or with null for none.
   * `fetchColorings` is called with the name of a colouring whose codes the run's data lacks.
   */
  constructor({ onChoose = () => {}, fetchColorings } = {}) {
    Object.assign(this, { onChoose, fetchColorings });
    Object.assign(this, { clock: new Clock(), chosen: -1, hovered: -1, family: null });
    this.redraw = oncePerFrame(() => this.data && this.draw());
    this.clock.listeners.push(this.redraw);
    listenToGestures(this);
    byId("find").onsubmit = (event) => {
      event.preventDefault();
      this.find(byId("wanted").value);
    };
    byId("coloring").onchange = ({ target }) => this.colorBy((this.preferredColor = target.value));
    byId("show-links").onchange = this.redraw;
    new ResizeObserver(this.redraw).observe(byId("tree"));
  }

  /** Show a run, as tree_data.py describes it. */
  show(data) {
    const [cells, view] = [new Cells(data), new View(data.extent)];
    Object.assign(this, { data, cells, view, links: new Links(data.links) });
    this.painter = new Painter(byId("tree"), cells, view);
    this.dish = new Dish(byId("dish"), cells);
    this.curves = data.curves.map((curve) => {
      const points = { times: unpack(curve.times), values: unpack(curve.values) };
      return new Curve({ ...curve, ...points }, view.time, this.clock);
    });
    byId("curves").replaceChildren(...this.curves.map((curve) => curve.element));
    byId("coloring").replaceChildren(...data.colorings.map((one) => new Option(one.title, one.name)));
    byId("marks").replaceChildren(...this.painter.marked.map(markEntry));
    byId("link-key").replaceChildren(...this.links.legend().map(keyEntry));
    byId("link-control").hidden = !this.links.length;
    byId("thinning").textContent = data.note;
    byId("find").hidden = !cells.length;
    this.colorBy(this.preferredColor);
    this.clock.cover(data.extent.first, Math.max(data.extent.first, data.time));
    this.hover(-1);
    this.choose(-1);
    if (!cells.length) byId("status").textContent = "No cells to draw.";
  }

  draw() {
    const { painter, dish, view, clock, chosen, hovered } = this;
    const members = this.family?.members;
    painter.paint(clock.now, members);
    const crowded = painter.markFates(members, this.drawLinks());
    if (clock.share < 1) painter.markPresent();
    const drawsDish = dish.isStale(clock.now, painter.codes, members, chosen, hovered);
    if (drawsDish && dish.paint(clock.now, painter, members)) this.redraw();
    for (const picture of drawsDish ? [painter, dish] : [painter]) {
      if (chosen >= 0) picture.outline(chosen, "#222");
      if (hovered >= 0 && hovered !== chosen) picture.outline(hovered, "#888");
    }
    for (const hint of byId("marks").querySelectorAll(".note")) {
      hint.hidden = !crowded.includes(hint.dataset.fate);
    }
    const living = counted(dish.colony.living.length, "living cell");
    byId("living").textContent = `${living}${this.data.partial ? " in this tree" : ""}`;
    for (const curve of this.curves) curve.draw();
    drawAxis(byId("axis"), view.time);
    byId("tree").dataset.view = [view.time.from, view.time.size, view.height.from, view.height.size];
  }

  /** Draw the links and say how many. Returns the cells whose branches now join another. */
  drawLinks() {
    const { links, family } = this;
    byId("links").hidden = !links.length || !byId("show-links").checked;
    if (byId("links").hidden) return new Set();
    const { shown, count } = links.inView(this.cells, this.view, this.clock.now, family?.members);
    const which = `${counted(count, "encounter")}${family ? " of this family" : ""} in view`;
    byId("link-count").textContent =
      shown.length < count ? `A random ${shown.length} of ${which}; zoom in for more.` : `${which}.`;
    return links.draw(this.painter, shown);
  }

  /** Use the colouring of this name, or the first if the run has none such. */
  colorBy(name) {
    const { colorings } = this.data;
    const wanted = colorings.find((one) => one.name === name);
    if (wanted && !wanted.codes) {
      this.fetchColorings(name);
      if (this.painter.codes) return;
    }
    const coloring = wanted?.codes ? wanted : colorings[0];
    const parts = [element("h3", "", coloring.title)];
    if (coloring.bar) {
      const bar = element("div", "bar");
      bar.style.background = `linear-gradient(to right, ${coloring.bar.colors})`;
      const limits = coloring.bar.limits.map((limit) => element("span", "", limit));
      parts.push(bar, element("div", "limits", ...limits));
    }
    byId("coloring").value = coloring.name;
    byId("key").replaceChildren(...parts, ...coloring.key.map(keyEntry));
    this.painter.setColoring(coloring);
    this.redraw();
  }

  choose(cell) {
    const { cells, data } = this;
    const family = cell < 0 ? null : cells.family(cell);
    Object.assign(this, { chosen: cell, family });
    byId("status").textContent = family
      ? `Cell ${cells.ids[cell]}: ${counted(family.ancestors, "ancestor")} and ` +
        `${counted(family.descendants, "descendant")}${data.partial ? " in this tree" : ""}`
      : "";
    this.showRow(byId("chosen"), cell);
    this.listEncounters(cell);
    this.redraw();
    this.onChoose(cell < 0 ? null : cells.ids[cell]);
  }

  /** Show a cell's row beside the pointer of an event; for -1, hide it. */
  hover(cell, event) {
    const tooltip = byId("tooltip");
    if (cell !== this.hovered) {
      this.hovered = cell;
      this.showRow(tooltip, cell);
      this.redraw();
    }
    tooltip.hidden = cell < 0;
    for (const id of ["tree", "dish"]) byId(id).classList.toggle("pointing", cell >= 0);
    if (cell < 0) return;
    // After the pointer or else before it, but never over it unless the window is too small.
    const beside = (at, size, room) => Math.max(0, at + 16 + size < room ? at + 16 : at - 16 - size);
    tooltip.style.left = `${beside(event.clientX, tooltip.offsetWidth, innerWidth)}px`;
    tooltip.style.top = `${beside(event.clientY, tooltip.offsetHeight, innerHeight)}px`;
  }

  find(text) {
    const { cells, clock } = this;
    const digits = text.replace(/[\s,]/g, "");
    const cell = /^\d+$/.test(digits) ? cells.ids.indexOf(Number(digits)) : -1;
    this.choose(cell);
    if (cell >= 0) {
      this.view.visit(cells, cell);
      if (clock.now < cells.start[cell]) clock.set(cells.end[cell]);
    } else if (digits) {
      byId("status").textContent =
        `There is no cell “${text.trim()}” among the ${counted(cells.length, "cell")} drawn. ` +
        `Their ids run from ${cells.ids[0]} to ${cells.ids.at(-1)}` +
        `${this.data.partial ? ", with gaps" : ""}.`;
    }
  }

  showRow(table, cell) {
    const line = ([name, text]) => element("tr", "", element("th", "", name), element("td", "", text));
    table.replaceChildren(...(cell < 0 ? [] : this.cells.row(cell).map(line)));
  }

  /** List a cell's encounters, each with a button that leads to its partner. */
  listEncounters(cell) {
    const { ids } = this.cells;
    const found = this.links.of(cell);
    const rows = found.slice(0, MOST_LISTED).map(({ time, partner, words }) => {
      const button = element("button", "", `cell ${ids[partner]}`);
      button.onclick = () => this.find(String(ids[partner]));
      const when = element("th", "", formatNumber(time));
      return element("tr", "", when, element("td", "", `${words}, with `, button));
    });
    const more = found.length - rows.length;
    if (more) rows.push(element("tr", "", element("th", ""), element("td", "", `and ${more} more`)));
    const [summary, table] = byId("met").children;
    byId("met").hidden = !found.length;
    summary.textContent = counted(found.length, "encounter") + (this.data.partial ? " in this tree" : "");
    table.replaceChildren(...rows);
  }
}
