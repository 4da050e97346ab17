// The panel of fields for one model.

const MOST_FIELDS_SHOWN = 30; // in one group; a search finds the others
const STOPS = ["until", "generations", "max_cells"];

/** Settings with which each regime does something worth seeing, from the run on the screen. */
function suggestedSettings({ time, growth }, { poolable, hasMedium }) {
  const interval = time / 3;
  return {
    moran: { capacity: 50 },
    turbidostat: { capacity: 50 },
    chemostat: { washout: growth / 2 },
    transfer: { interval, bottleneck: 10, dilution: hasMedium ? 0.1 : "" },
    pooling: { interval, compartments: 50, mean: 3, species: poolable.join(",") },
  };
}

class Controls {
  /** `onChange` is called whenever the user changes a field. */
  constructor({ controls, regimes, ...model }, onChange) {
    Object.assign(this, { regimes, model, onChange, scale: { time: 1, growth: 1 } });
    this.fields = controls.map((control) => new Field(control, (field) => this.changed(field)));
    const groups = new Map();
    for (const field of this.fields) {
      if (!groups.has(field.group)) groups.set(field.group, []);
      groups.get(field.group).push(field);
    }
    this.groups = new Map([...groups].map(([name, fields]) => [name, this.group(name, fields)]));
    byId("groups").replaceChildren(...[...this.groups.values()].map(({ details }) => details));
    this.reset();
  }

  group(name, fields) {
    const [list, more] = [element("div", ""), element("p", "note")];
    const search = Object.assign(element("input", ""), { type: "search", placeholder: "Find" });
    search.setAttribute("aria-label", `Find among ${name}`);
    search.hidden = fields.length <= MOST_FIELDS_SHOWN;
    search.oninput = () => {
      const wanted = search.value.trim().toLowerCase();
      const found = fields.filter((field) => field.label.toLowerCase().includes(wanted));
      if (wanted) found.sort((one, other) => one.label.length - other.label.length);
      const shown = found.slice(0, MOST_FIELDS_SHOWN);
      list.replaceChildren(...shown.map((field) => field.row));
      more.textContent = search.hidden ? "" : `${shown.length} of ${counted(fields.length, "value")}`;
    };
    search.oninput();
    const details = element("details", "", element("summary", "", name), search, list, more);
    details.open = name !== "Method" && (fields.length <= 12 || name === "Parameters");
    return { details, list };
  }

  find(kind, name) {
    return this.fields.find((field) => field.kind === kind && field.name === name);
  }

  option(name) {
    return this.find("options", name);
  }

  reset() {
    for (const field of this.fields) field.set(field.start);
    Object.assign(this, { regime: this.option("regime").text, remembered: {}, lastChanged: null });
    this.showRegime();
  }

  /** Take over what the user changed in the controls of an earlier version of the file. */
  adopt(earlier) {
    for (const { kind, name, text, start } of earlier.fields) {
      if (text !== start) this.find(kind, name)?.set(text);
    }
    Object.assign(this, { regime: this.option("regime").text, scale: earlier.scale });
    this.showRegime();
  }

  changed(field) {
    this.lastChanged = field;
    if (field === this.option("regime")) this.switchRegime(field.text);
    this.onChange();
  }

  get settings() {
    return this.fields.filter((field) => field.group === "Regime" && field.name !== "regime");
  }

  /** Each regime keeps its own settings and stops. Most would never reach the free one's stop. */
  switchRegime(regime) {
    const own = [...this.settings, ...STOPS.map((name) => this.option(name))];
    const texts = Object.fromEntries(own.map((field) => [field.name, field.text]));
    const stops = { until: texts.until, generations: texts.generations };
    if (regime === "free") stops.max_cells = Math.max(256, 2 * this.option("founders").text || 0);
    else if (!stops.until && !stops.generations) stops.until = 2 * this.scale.time;
    this.remembered[this.regime] = texts;
    const suggested = { ...stops, ...suggestedSettings(this.scale, this.model)[regime] };
    for (const field of own) {
      const value = (this.remembered[regime] ?? suggested)[field.name] ?? "";
      field.set(typeof value === "number" ? formatNumber(value, 2) : value);
    }
    this.regime = regime;
    this.showRegime();
  }

  showRegime() {
    const isTheFiles = this.regime === this.option("regime").default;
    for (const field of this.settings) {
      field.row.hidden = !this.regimes[this.regime]?.includes(field.name);
      field.set(field.text, isTheFiles ? field.default : "");
    }
  }

  /** The texts for a run. The model's values are left out unless they differ from the file's. */
  read() {
    const texts = { values: {}, options: {} };
    for (const { kind, name, text, made, default: usual } of this.fields) {
      if (kind === "options" ? !made.hidden : text !== usual) texts[kind][name] = text;
    }
    return texts;
  }

  /** Show an error beside the field that it names, or else the last that changed. Returns if it did. */
  complain(error) {
    this.wrong?.complain("");
    const suspect = error?.isMistake ? this.lastChanged : null;
    this.wrong = error?.control ? this.find(...error.control) : suspect;
    if (!this.wrong) return false;
    const { details, list } = this.groups.get(this.wrong.group);
    if (!this.wrong.row.isConnected) list.prepend(this.wrong.row);
    details.open = true;
    this.wrong.complain(error.message);
    this.wrong.row.scrollIntoView({ block: "nearest" });
    return true;
  }
}
