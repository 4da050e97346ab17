// One control, as controls.py describes it: a box or a menu, perhaps a slider, and room for a message.

const SLIDER_STEPS = 40; // each way, which together make a factor of 10
const TYPING_PAUSE = 500; // milliseconds

/** The number in some text, or else NaN. */
const numberIn = (text) => (text.trim() === "" ? NaN : Number(text));

class Field {
  /** `onChange` is called with the field whenever the user changes it. */
  constructor(control, onChange) {
    Object.assign(this, control, { text: control.start, onChange });
  }

  /** Its elements. They are made when first shown, as a large network has thousands of fields. */
  get row() {
    return this.made ?? this.build();
  }

  build() {
    const id = `${this.kind}-${this.name}`;
    const choices = this.choices.map((choice) => new Option(choice || "automatic", choice));
    this.box = choices.length ? element("select", "", ...choices) : element("input", "");
    Object.assign(this.box, { id, autocomplete: "off", spellcheck: false, autocapitalize: "off" });
    this.box.setAttribute("aria-describedby", `${id}-message`);
    this.box.onchange = () => this.enter(this.box.value);
    this.box.oninput = () => {
      clearTimeout(this.typing);
      this.typing = setTimeout(this.box.onchange, TYPING_PAUSE);
    };
    this.slider = element("input", "");
    Object.assign(this.slider, { type: "range", min: -SLIDER_STEPS, max: SLIDER_STEPS });
    this.slider.setAttribute("aria-label", `${this.label}, slider`);
    this.slider.oninput = () => this.slide();
    this.message = Object.assign(element("p", "error"), { id: `${id}-message`, role: "alert" });
    const label = Object.assign(element("label", "", this.label), { htmlFor: id, title: this.help });
    this.made = element("div", "field", label, this.slider, this.box, this.message);
    this.made.classList.toggle("long", this.label.length > 15);
    if (this.kind === "options" && this.name === "seed") this.slider.after(this.seedButton());
    this.set(this.text);
    return this.made;
  }

  seedButton() {
    const button = element("button", "", "Next seed");
    button.onclick = () => this.enter(String(/^\d+$/.test(this.text) ? BigInt(this.text) + 1n : 1));
    return button;
  }

  /** Hold some text, and centre the slider on it. An empty field stands for its `default`. */
  set(text, fallback = this.fallback ?? this.default) {
    Object.assign(this, { text, fallback });
    clearTimeout(this.typing);
    if (!this.made) return;
    if (this.box.value !== text) this.box.value = text;
    this.box.placeholder = fallback || "none";
    this.middle = numberIn(text || fallback);
    this.slider.hidden = !this.slides || !Number.isFinite(this.middle);
    this.slider.value = this.middle === 0 ? -SLIDER_STEPS : 0;
    this.made.classList.toggle("wide", this.slider.hidden && (text || fallback).length > 7);
    this.mark();
  }

  enter(text) {
    if (text === this.text) return;
    this.set(text);
    this.onChange(this);
  }

  /** From a tenth of the middle value to ten times it; or, if that is 0, evenly up from there. */
  slide() {
    const share = this.slider.value / SLIDER_STEPS;
    const exact = this.middle ? this.middle * 10 ** share : ((share + 1) / 2) * (this.whole ? 80 : 1);
    let value = this.middle && !share ? this.middle : Number(exact.toPrecision(3));
    if (this.whole) value = Math.max(Math.round(value), this.middle ? 1 : 0);
    if (String(value) === this.text) return;
    this.text = this.box.value = String(value);
    this.mark();
    this.onChange(this);
  }

  mark() {
    this.made.classList.toggle("changed", this.text !== this.start);
    this.slider.setAttribute("aria-valuetext", this.text);
  }

  /** Show what is wrong with it, or with "" that nothing is. */
  complain(message) {
    this.row.classList.toggle("wrong", Boolean(message));
    this.box.setAttribute("aria-invalid", Boolean(message));
    this.message.textContent = message;
  }
}
