// What recurs and is no motor unit, a card for each: { number, like, shape, kind, size, rhythm, where }.

import { scale } from "./axes.js";
import { element } from "./dom.js";
import { theme } from "./palette.js";
import { Plot } from "./plot.js";

export class Sources {
  #plots = [];
  #shown = "";

  /** `label(source)` gives what stands for its kind. `view` says which way is up. */
  constructor(list, view, label = ({ kind }) => element("b", "", kind)) {
    Object.assign(this, { list, view, label });
  }

  /** `state` is whatever else the labels depend on. Unchanged cards stay, and so keep the focus. */
  show(sources, state = "") {
    const key = JSON.stringify([sources, state, this.view.negativeUp]);
    if (key === this.#shown) return;
    this.#shown = key;
    for (const plot of this.#plots.splice(0)) plot.remove();
    this.list.replaceChildren(...sources.map((source) => this.#card(source)));
  }

  #card(source) {
    const canvas = element("canvas");
    const words = [[source.size, source.rhythm].filter(Boolean).join(", "), source.where];
    const about = element("span", "", this.label(source), ...words.map((line) => element("small", "", line)));
    const card = element("div", "source", element("span", "plot", canvas), about);
    card.title = `Other potential ${source.number}: ${words.join("; ")}`;
    this.#plots.push(new Plot(canvas, (pen, plot) => drawShape(pen, plot, source.shape, this.view.negativeUp)));
    return card;
  }
}

/** It fills the plot. */
export function drawShape(pen, { width, height }, wave, negativeUp) {
  const limits = [Math.min(...wave), Math.max(...wave)];
  if (!negativeUp) limits.reverse();
  const [x, y] = [scale(0, wave.length - 1, 4, width - 4), scale(...limits, 6, height - 6)];
  pen.beginPath();
  wave.forEach((value, sample) => pen.lineTo(x(sample), y(value)));
  Object.assign(pen, { strokeStyle: theme.ink, lineWidth: 1.5, lineJoin: "round" });
  pen.stroke();
}
