// One open model: its controls, the run that they ask for, and the run on the screen.

const LEAST_GAP = 120; // milliseconds between requests, so that some finish while a slider moves
const MOST_WAITING = 2; // a run, and the one that cancels it
const PROGRESS_GAP = 400;
const MOST_REPLAYED_UNASKED = 1e6; // reactions

class Workspace {
  constructor() {
    this.viewer = new Viewer({
      onChoose: (cell) => this.replay.show(this.shown?.run, cell),
      fetchColorings: (color) => this.fetchColorings(color),
    });
    this.replay = new Replay(this.viewer.clock);
    Object.assign(this, { serial: 0, waiting: 0, opened: null, shown: null });
    const shown = () => ({ run: this.shown.run, name: this.opened.name });
    offerToTake(shown, (message) => this.showError(message));
    byId("replay-close").onclick = () => this.viewer.choose(-1);
    byId("stop").onclick = () => ask("stop").catch((error) => this.showError(error.message));
    byId("again").onclick = () => (this.opened ? this.request() : this.open(this.source));
    byId("reset").onclick = () => {
      this.controls?.reset();
      this.request(this.opened?.showsSaved);
    };
    byId("fold").onclick = () => {
      const isFolded = byId("workspace").classList.toggle("folded");
      byId("fold").setAttribute("aria-expanded", !isFolded);
    };
    setInterval(() => this.showProgress(), PROGRESS_GAP);
  }

  /** A number for a request, above those of all earlier ones, even from other tabs. */
  nextSerial() {
    return (this.serial = Math.max(this.serial + 1, Date.now()));
  }

  close() {
    if (this.waiting) ask("stop").catch(() => {});
    this.viewer.clock.pause();
    Object.assign(this, { opened: null, controls: null, shown: null, due: null });
    byId("wanted").value = "";
    this.settled = this.nextSerial(); // no earlier answer is wanted
  }

  async open(source) {
    this.close();
    const { serial } = Object.assign(this, { source });
    for (const id of ["groups", "title", "notes", "error"]) byId(id).replaceChildren();
    byId("result").hidden = byId("repeat").disabled = byId("download").disabled = true;
    this.setState("busy", "Opening…");
    try {
      const opened = await ask("open", { source });
      if (serial !== this.serial) return;
      this.viewer.preferredColor = opened.color;
      this.takeControls(opened);
      this.request(opened.showsSaved);
    } catch (error) {
      if (serial === this.serial) this.fail(error);
    }
  }

  takeControls(opened) {
    const earlier = this.controls;
    Object.assign(this, { opened, controls: new Controls(opened, () => this.request()) });
    if (earlier) this.controls.adopt(earlier);
    byId("title").textContent = opened.title;
    document.title = `${opened.title} · protocell`;
  }

  /** Ask for the run that the controls describe, or else for the saved one, as soon as may be. */
  request(saved = false) {
    if (!this.opened) return;
    this.due = { saved };
    this.setState("busy");
    this.sendIfDue();
  }

  async sendIfDue() {
    if (!this.due || this.isTooSoon || this.waiting >= MOST_WAITING) return;
    const serial = this.nextSerial();
    const request = { source: this.source, serial, ...this.due, ...this.controls.read() };
    const isLatest = () => serial === this.serial && !this.due;
    Object.assign(this, { due: null, isTooSoon: true, waiting: this.waiting + 1 });
    setTimeout(() => Object.assign(this, { isTooSoon: false }).sendIfDue(), LEAST_GAP);
    try {
      const [revision, color] = [this.opened.revision, this.viewer.preferredColor];
      const answer = await ask("run", { ...request, revision, color });
      if (answer.tree && serial > this.settled) this.show(answer, serial);
      if (isLatest()) this.finish(answer, request.saved);
    } catch (error) {
      if (isLatest()) this.fail(error);
    }
    this.waiting--;
    this.sendIfDue();
  }

  show(answer, serial) {
    const { time, growth_rate: growth } = answer.summary;
    Object.assign(this, { shown: answer, settled: serial });
    this.controls.scale = { time: time || 1, growth: growth > 0 ? growth : 1 / (time || 1) };
    byId("result").hidden = byId("repeat").disabled = byId("download").disabled = false;
    this.viewer.show(answer.tree);
    const reactions = this.viewer.cells.column("reactions").values;
    // The life of a lone cell is all there is to see.
    if (reactions.length === 1 && reactions[0] <= MOST_REPLAYED_UNASKED) this.viewer.choose(0);
    const entry = ([name, text]) =>
      element("div", text.length > 120 ? "long" : "", element("dt", "", name), element("dd", "", text));
    byId("summary").replaceChildren(...Object.entries(answer.lines).map(entry));
    byId("notes").replaceChildren(...answer.notes.map((note) => element("p", "", note)));
    byId("result").dataset.run = answer.run;
  }

  async fetchColorings(color) {
    const { shown, viewer } = this;
    try {
      shown.tree.colorings = (await ask("colorings", { run: shown.run, color })).colorings;
      if (shown === this.shown) viewer.colorBy(viewer.preferredColor);
    } catch (error) {
      this.showError(error.message);
    }
  }

  finish(answer, saved) {
    if (answer.cancelled) return this.fail(new Error("Another tab has cancelled this run."));
    if (answer.reopened) {
      this.takeControls(answer.reopened); // the file has been edited
      return this.request(saved);
    }
    this.controls.complain(null);
    this.showError(answer.fault && `The run ended in an error. ${answer.fault}`);
    this.setState("ready", answer.headline);
  }

  fail(error) {
    const isPlaced = this.controls?.complain(error);
    this.showError(isPlaced ? "" : error.message);
    const stale = this.shown ? " This is the last run that worked." : "";
    this.setState("failed", `${isPlaced ? "A control has a mistake." : ""}${stale}`);
    byId("again").hidden = Boolean(isPlaced);
  }

  showError(message) {
    byId("error").textContent = message;
  }

  /** `state` is "busy", "ready" or "failed". */
  setState(state, words = byId("state").textContent) {
    if (state !== byId("workspace").dataset.state) this.since = performance.now();
    byId("workspace").dataset.state = state;
    byId("state").textContent = words;
    byId("again").hidden = true;
    if (state !== "busy") byId("stop").hidden = true;
  }

  /** A quick run shows no progress, which would only flicker. */
  async showProgress() {
    const isBusy = () => this.opened && byId("workspace").dataset.state === "busy";
    const isSlow = () => isBusy() && performance.now() - this.since > PROGRESS_GAP;
    if (!isSlow() || this.isAskingProgress) return;
    this.isAskingProgress = true;
    const { living, time } = await ask("progress").catch(() => ({}));
    this.isAskingProgress = false;
    if (!isSlow()) return;
    byId("stop").hidden = false;
    byId("state").textContent =
      living === undefined
        ? "Starting. A model's first run compiles it, which takes some seconds."
        : `Running: ${counted(living, "living cell")} at time ${formatNumber(time, 4)}`;
  }
}
