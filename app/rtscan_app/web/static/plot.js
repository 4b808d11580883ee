// Canvases that are drawn only when they have changed and can be seen, a few in each frame.

import { theme } from "./palette.js";

/** What does not fit waits for the next frame, so that keys and clicks are always heard soon. */
const BUDGET_MS = 10;
const due = new Set();
const plots = new Map();
let [asked, held] = [false, false];

const sizes = new ResizeObserver((entries) =>
  entries.forEach((entry) => plots.get(entry.target)?.resize(entry.contentRect)),
);
const sights = new IntersectionObserver((entries) =>
  entries.forEach((entry) => plots.get(entry.target)?.see(entry.isIntersecting)),
);

export class Plot {
  #stale = true;
  #seen = false;

  /**
   * The canvas fills its parent, an element of the class `plot`.
   * `draw(pen, plot)` works in CSS pixels, on `plot.width` by `plot.height`; `plot.em` is the font's size.
   */
  constructor(canvas, draw) {
    Object.assign(this, {
      canvas,
      draw,
      width: 0,
      height: 0,
      pen: canvas.getContext("2d", { alpha: false }),
    });
    plots.set(canvas.parentNode, this);
    sizes.observe(canvas.parentNode);
    sights.observe(canvas.parentNode);
  }

  invalidate() {
    this.#stale = true;
    if (this.#seen) due.add(this);
    ask();
  }

  remove() {
    plots.delete(this.canvas.parentNode);
    due.delete(this);
    sizes.unobserve(this.canvas.parentNode);
    sights.unobserve(this.canvas.parentNode);
  }

  resize({ width, height }) {
    const style = getComputedStyle(document.documentElement);
    Object.assign(this, { width, height, em: parseFloat(style.fontSize), family: style.fontFamily });
    this.invalidate();
  }

  see(seen) {
    this.#seen = seen;
    if (this.#stale) this.invalidate();
  }

  paint() {
    const { canvas, pen, width, height } = this;
    if (width < 2 || height < 2) return;
    const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) {
      Object.assign(canvas, { width: across, height: down });
      // Stretched by a fraction of a pixel, it would blur.
      Object.assign(canvas.style, {
        width: `${across / devicePixelRatio}px`,
        height: `${down / devicePixelRatio}px`,
      });
    }
    this.#stale = false;
    pen.save();
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.fillStyle = theme.panel;
    pen.fillRect(0, 0, width + 1, height + 1);
    pen.font = `${0.82 * this.em}px ${this.family}`;
    try {
      this.draw(pen, this);
    } finally {
      pen.restore();
    }
  }
}

/** While held, canvases keep their last picture: nobody should watch one being rebuilt. */
export function holdPlots(hold) {
  held = hold;
  ask();
}

/** Calls back once all that has changed so far is drawn. */
export function whenDrawn(callback) {
  if (document.hidden) return;
  due.add({ paint: callback });
  ask();
}

function ask() {
  if (asked || held || !due.size) return;
  asked = true;
  requestAnimationFrame(() => {
    asked = false;
    const began = performance.now();
    try {
      for (const plot of held ? [] : [...due]) {
        due.delete(plot);
        plot.paint();
        if (performance.now() - began > BUDGET_MS) break;
      }
    } finally {
      ask();
    }
  });
}
