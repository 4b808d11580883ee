// What recurs and is no motor unit, a card for each: { number, like, shape, kind, size, rhythm, where }.

import { scale } from "./axes.js";
import { element } from "./dom.js";
import { theme } from "./palette.js";
import { Plot } from "./plot.js";

export class Sources {
  #cards = new Map();

  /** `label(source)` gives what stands for its kind. `view` says which way is up. */
  constructor(list, view, label = ({ kind }) => element("b", "", kind)) {
    Object.assign(this, { list, view, label });
  }

  /** `state` is whatever else the labels depend on. A card keeps its canvas, since a new one would blink. */
  show(sources, state = "") {
    for (const [number, { plot }] of this.#cards) {
      if (sources.some((source) => source.number === number)) continue;
      plot.remove();
      this.#cards.delete(number);
    }
    const nodes = sources.map((source) => this.#fill(this.#cards.get(source.number) ?? this.#add(source), source, state));
    const { children } = this.list;
    if (nodes.length !== children.length || nodes.some((node, place) => node !== children[place])) {
      this.list.replaceChildren(...nodes);
    }
  }

  #add({ number }) {
    const [canvas, about] = [element("canvas"), element("span")];
    const card = { about, node: element("div", "source", element("span", "plot", canvas), about) };
    card.plot = new Plot(canvas, (pen, plot) => drawShape(pen, plot, card.shape, this.view.negativeUp));
    this.#cards.set(number, card);
    return card;
  }

  /** An unchanged card stays as it is, and so keeps the focus. */
  #fill(card, source, state) {
    const key = JSON.stringify([source, state, this.view.negativeUp]);
    if (key === card.key) return card.node;
    Object.assign(card, { key, shape: source.shape });
    const words = [[source.size, source.rhythm].filter(Boolean).join(", "), source.where];
    card.about.replaceChildren(this.label(source), ...words.map((line) => element("small", "", line)));
    card.node.title = `Other potential ${source.number}: ${words.join("; ")}`;
    card.plot.invalidate();
    return card.node;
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
