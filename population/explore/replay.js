// The chosen cell's life or line, as lives.py describes it. It follows the viewer's clock.

class Replay {
  constructor(clock) {
    Object.assign(this, { clock, isLine: false, cell: null, life: null, turn: 0 });
    this.redraw = oncePerFrame(() => this.life && this.draw());
    clock.listeners.push(this.redraw);
    byId("curves").before(byId("replay"));
    new ResizeObserver(this.redraw).observe(byId("replay"));
    for (const id of ["life", "line"]) {
      byId(id).onclick = () => {
        this.isLine = id === "line";
        this.show(this.run, this.cell);
      };
    }
    byId("step-back").onclick = () => this.goTo(this.point - 1);
    byId("step-on").onclick = () => this.goTo((this.point + 1) % this.life.times.length);
    byId("replay-play").onclick = () => this.play();
  }

  /** Replay a cell of a run; or, for the cell null, close. */
  async show(run, cell) {
    const turn = ++this.turn;
    Object.assign(this, { run, cell, life: null, stepped: null });
    byId("replay").hidden = cell === null;
    if (cell === null) return byId("replay-curves").replaceChildren();
    byId("replay-title").textContent = `Cell ${cell}`;
    byId("life").setAttribute("aria-pressed", !this.isLine);
    byId("line").setAttribute("aria-pressed", this.isLine);
    this.setWaiting("Replaying…");
    try {
      const data = await ask("replay", { run, cell, whole_line: this.isLine });
      if (turn === this.turn) this.fill(data);
    } catch (error) {
      if (turn === this.turn) this.setWaiting(error.message);
    }
  }

  setWaiting(words) {
    byId("step").textContent = words;
    byId("replay").classList.toggle("waiting", Boolean(words));
    for (const button of document.querySelectorAll(".steps button")) button.disabled = Boolean(words);
  }

  fill(data) {
    const times = unpack(data.times);
    const margin = 0.015 * (times.at(-1) - times[0] || 1);
    const span = new Span(times[0] - margin, times.at(-1) + margin, 0);
    const curves = data.curves.map((one) => {
      const curve = new Curve({ ...one, times, values: unpack(one.values) }, span, this.clock);
      curve.element.append(element("div", "axis"));
      return Object.assign(curve, { name: one.name, isCount: one.isCount });
    });
    this.life = { times, span, curves, causes: unpack(data.causes), words: data.words };
    this.setWaiting("");
    byId("replay-curves").replaceChildren(...curves.map((curve) => curve.element));
    byId("replay-note").textContent = data.note;
    this.draw();
    byId("step").scrollIntoView({ block: "nearest" });
  }

  /** The point on show. Several may share a time, so one that was stepped to is remembered. */
  get point() {
    const [{ times }, { now }] = [this.life, this.clock];
    const isStepped = this.stepped !== null && times[this.stepped] === now;
    return isStepped ? this.stepped : lastUpTo(times, now < times.at(-1) ? now : times.at(-1));
  }

  goTo(point) {
    this.stepped = Math.max(point, 0);
    this.clock.pause();
    this.clock.set(this.life.times[this.stepped]);
  }

  play() {
    const { times } = this.life;
    this.stepped = null;
    if (this.clock.playing) this.clock.pause();
    else this.clock.play(times[0], times.at(-1));
  }

  draw() {
    const { point, life } = this;
    for (const curve of life.curves) {
      curve.draw(point);
      drawAxis(curve.element.lastChild, life.span);
    }
    byId("replay-play").textContent = this.clock.playing ? "Pause" : "Replay";
    byId("step").replaceChildren(...this.describe(point));
  }

  /** What happened at a point, and how it changed the counts. */
  describe(point) {
    const { times, curves, causes, words } = this.life;
    if (point < 0) return ["Not yet born."];
    const changes = curves.flatMap(({ name, values, isCount }) => {
      const change = point && isCount ? values[point] - values[point - 1] : 0;
      return change ? [`${name} ${change > 0 ? "+" : "−"}${shortNumber(Math.abs(change))}`] : [];
    });
    const place = `Step ${point.toLocaleString("en")} of ${(times.length - 1).toLocaleString("en")}`;
    return [
      element("span", "note", `${place}, time ${formatNumber(times[point])}`),
      element("b", "", words[causes[point]]),
      element("span", "", changes.join(", ")),
    ];
  }
}
