// Making parts of the page. Names come from the user's model, so they enter it only as text nodes.

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function counted(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

function formatNumber(value, digits = 6) {
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(digits)));
}

/** A number to be read at a glance: a count with commas, or else four digits. */
function shortNumber(value) {
  if (Math.abs(value) >= 1e12) return value.toExponential(2);
  return Math.abs(value) >= 1000 ? Math.round(value).toLocaleString("en") : formatNumber(value, 4);
}

/** Where a pointer is, in pixels from the corner of the element that listens to it. */
function placeOf(event) {
  const { left, top } = event.currentTarget.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

/** Clear a canvas, and return a pen that draws on it sharply, in the page's pixels. */
function freshPen(canvas) {
  const ratio = Math.min(devicePixelRatio, 2);
  canvas.width = Math.max(1, Math.round(canvas.clientWidth * ratio));
  canvas.height = Math.max(1, Math.round(canvas.clientHeight * ratio));
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  return pen;
}

/** Fill an element with round values of a `Span`. */
function drawAxis(axis, span) {
  const width = axis.clientWidth;
  let values = span.ticks(Math.max(3, width / 90));
  const longest = Math.max(...values.map((value) => String(value).length));
  if (values.length * (8 * longest + 16) > width) values = values.filter((_, at) => at % 2 === 0);
  const ticks = values.map((value) => {
    const tick = element("span", "", String(value));
    tick.style.left = `${100 * span.share(value)}%`;
    return tick;
  });
  axis.replaceChildren(...ticks);
}

/** A function that calls `draw` before the next frame, once however often it is called. */
function oncePerFrame(draw) {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      draw();
    });
  };
}
