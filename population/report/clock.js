// The time that is on show, with its play button and its slider.

const SECONDS_TO_PLAY = 10;

class Clock {
  constructor() {
    Object.assign(this, { first: 0, last: 1, now: 1, playing: null, listeners: [] });
    byId("play").onclick = () => this.toggle();
    byId("scrub").oninput = ({ target }) => {
      const share = target.value / target.max;
      this.pause();
      this.set(share === 1 ? this.last : this.first + share * (this.last - this.first));
    };
  }

  /** Cover another run. Playback goes on from the same share of it; otherwise its end is shown. */
  cover(first, last) {
    const share = this.playing ? this.share : 1;
    Object.assign(this, { first, last });
    if (this.playing) Object.assign(this.playing, { from: first, to: last });
    this.set(share === 1 ? last : first + share * (last - first));
  }

  get share() {
    return this.last > this.first ? (this.now - this.first) / (this.last - this.first) : 1;
  }

  set(time) {
    this.now = Math.min(Math.max(time, this.first), this.last);
    const text = formatNumber(this.now, 4);
    byId("scrub").value = this.share * byId("scrub").max;
    byId("scrub").setAttribute("aria-valuetext", `time ${text}`);
    byId("now").textContent = text;
    byId("now").dataset.time = this.now;
    for (const listener of this.listeners) listener();
  }

  toggle() {
    if (this.playing) this.pause();
    else this.play();
  }

  /** Play a stretch of time: from now if that lies within it, and otherwise from its start. */
  play(from = this.first, to = this.last) {
    const stretch = { from, to };
    let before = performance.now();
    const advance = () => {
      if (this.playing !== stretch) return;
      const instant = performance.now();
      const seconds = Math.min((instant - before) / 1000, 0.25); // a hidden tab has no frames
      const step = (byId("speed").value * seconds * (stretch.to - stretch.from)) / SECONDS_TO_PLAY;
      before = instant;
      this.set(Math.min(this.now + step, stretch.to));
      if (this.now < stretch.to) requestAnimationFrame(advance);
      else this.pause();
    };
    if (this.now < from || this.now >= to) this.set(from);
    this.setPlaying(stretch);
    requestAnimationFrame(advance);
  }

  pause() {
    this.setPlaying(null);
  }

  setPlaying(stretch) {
    this.playing = stretch;
    document.body.classList.toggle("playing", Boolean(stretch));
    byId("play").setAttribute("aria-label", stretch ? "Pause" : "Play");
  }
}
