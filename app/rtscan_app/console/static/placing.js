// Before Start: the potentials under the needle, which take the place of the empty unit panels.

import { byId, element, setText } from "/shared/dom.js";
import { Plot } from "/shared/plot.js";
import { drawShape } from "/shared/sources.js";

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
  #draw(pen, plot, index) {
    const wave = this.#potentials[index]?.wave;
    if (wave) drawShape(pen, plot, wave, this.run.view.negativeUp);
  }
}

function figure([label, value, unit]) {
  const number = element("dd", "", `${value} `, element("small", "", value === "–" ? "" : unit));
  return element("div", "", element("dt", "", label), number);
}
