// Before Start: the potentials under the needle, which take the place of the empty unit panels.

import { scale } from "/shared/axes.js";
import { byId, element, setText } from "/shared/dom.js";
import { theme } from "/shared/palette.js";
import { Plot } from "/shared/plot.js";

const MOST = 8;

export class Placing {
  #potentials = [];

  constructor(run) {
    this.run = run;
    this.cards = Array.from({ length: MOST }, (_, index) => {
      const [canvas, figures] = [element("canvas"), element("dl", "figures")];
      const node = element("div", "potential", element("div", "plot", canvas), figures);
      byId("potentials").append(node);
      return { node, figures, plot: new Plot(canvas, (pen, plot) => this.#draw(pen, plot, index)) };
    });
    this.take({ potentials: null });
  }

  show() {
    const { status, closed, between } = this.run;
    const before = ["starting", "ready"].includes(status?.state) && !status.playback && !closed && !between;
    document.body.classList.toggle("placing", before);
  }

  take({ potentials, count, caution, noise, hum }) {
    this.#potentials = potentials ?? [];
    setText(byId("found"), count ? `${count} found` : "");
    setText(byId("crowded"), caution ?? "");
    setText(byId("noise"), noise ?? "–");
    setText(byId("hum"), hum ?? "–");
    const none = potentials
      ? "No motor unit fires under the needle. Ask for a slight contraction, or move the needle."
      : "Listening to the needle. The first time on a computer, this takes a minute.";
    setText(byId("no-potentials"), this.#potentials.length ? "" : none);
    this.cards.forEach(({ node, figures, plot }, index) => {
      const potential = this.#potentials[index];
      node.hidden = !potential;
      figures.replaceChildren(...(potential?.measures ?? []).map(figure));
      plot.invalidate();
    });
  }

  redraw() {
    this.cards.forEach(({ plot }) => plot.invalidate());
  }

  /** Each fills its card; its figures give the size. */
  #draw(pen, { width, height }, index) {
    const wave = this.#potentials[index]?.wave;
    if (!wave) return;
    const limits = [Math.min(...wave), Math.max(...wave)];
    if (!this.run.view.negativeUp) limits.reverse();
    const [x, y] = [scale(0, wave.length - 1, 4, width - 4), scale(...limits, 6, height - 6)];
    pen.beginPath();
    wave.forEach((value, sample) => pen.lineTo(x(sample), y(value)));
    Object.assign(pen, { strokeStyle: theme.ink, lineWidth: 1.5, lineJoin: "round" });
    pen.stroke();
  }
}

function figure([label, value, unit]) {
  const number = element("dd", "", `${value} `, element("small", "", value === "–" ? "" : unit));
  return element("div", "", element("dt", "", label), number);
}
