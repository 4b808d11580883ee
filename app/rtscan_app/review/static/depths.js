// The unit's scanning-MUP, on which a click chooses a trace and a drag chooses several.

import { rule, write } from "/shared/axes.js";
import { byId, toggle } from "/shared/dom.js";
import { theme, unitColour } from "/shared/palette.js";
import { Plot } from "/shared/plot.js";
import { depthScale, drawMap, drawTraces, unitRange } from "/shared/scanning.js";
import { drawByDepth } from "./single.js";
import { markDown } from "./survey.js";
import { onDrag } from "./widgets.js";

export class Depths {
  #shown = null;
  /** The first and last position under the pointer's drag. */
  #dragged = null;
  /** What the button under the pointer would take away: { first, last, words }. */
  #hint = null;

  /** `onChoose(first, last, position)` gets the stretch chosen, and the position where the drag ended. */
  constructor(look, onChoose) {
    this.look = look;
    this.plots = Object.entries({ traces: drawTraces, map: drawMap }).map(([id, draw]) => {
      const plot = new Plot(byId(id), (pen) => this.#shown && this.#draw(pen, plot, draw));
      const drag = (to, from) => {
        this.#dragged = [from, to].map(({ y }) => this.#positionAt(plot, y)).sort((a, b) => a - b);
        this.#redraw();
      };
      onDrag(byId(id), byId(id), drag, ({ y }) => onChoose(...this.#dragged, this.#positionAt(plot, y)));
      return plot;
    });
    this.plots.push(
      new Plot(byId("by-depth"), (pen, plot) => {
        const { single, unit } = this.#shown ?? {};
        if (single) drawByDepth(pen, plot, this.#range, single.by_depth, unitColour(unit.id));
      }),
    );
    toggle(byId("core-only"), (pressed) => {
      this.coreOnly = pressed;
      this.#redraw();
    });
    byId("gain").addEventListener("change", ({ target }) => {
      look.gain = Number(target.value);
      target.blur();
      this.#redraw();
    });
  }

  /** `shown` is { scan, unit, position, stretch, worked, survey, single, partner }; `partner` is a unit being merged in. */
  show(shown) {
    [this.#shown, this.#dragged] = [shown, null];
    byId("by-depth").parentNode.hidden = !shown.single || shown.scan.still;
    this.#redraw();
  }

  hint(hint) {
    this.#hint = hint;
    this.#redraw();
  }

  #redraw() {
    this.plots.forEach((plot) => plot.invalidate());
  }

  get #range() {
    const { scan, unit } = this.#shown;
    return unitRange(
      scan,
      this.coreOnly ? unit : { traces: unit.traces.map(({ position }) => ({ position })) },
    );
  }

  #positionAt(plot, pixel) {
    const { scan, unit } = this.#shown;
    const place = depthScale(plot, this.#range).back(pixel);
    const distance = ({ position }) => Math.abs(scan.place(position) - place);
    return unit.traces.reduce((one, other) => (distance(other) < distance(one) ? other : one)).position;
  }

  #draw(pen, plot, draw) {
    const { scan, unit, position, stretch, worked, survey, partner } = this.#shown;
    const { em, width } = plot;
    const [range, ofTraces] = [this.#range, draw === drawTraces];
    draw(pen, plot, scan, unit, { ...this.look, range });
    const y = depthScale(plot, range);
    const [left, right] = ofTraces ? [3.9 * em, width - 2.2 * em] : [em, width - 4 * em];
    markDown(pen, em, { start: left, end: right }, y, scan, survey);
    const band = ([first, last], fill, words, colour) => {
      const ends = scan.extent([{ position: first }, { position: last }]).map(y);
      const [top, bottom] = ends.map((level) => Math.max(y.start, Math.min(y.end, level)));
      rule(pen, left, top, right - left, bottom - top, fill);
      for (const level of [top, bottom]) rule(pen, left, level, right - left, 1, colour);
      if (!words || !ofTraces) return;
      rule(pen, left, top, pen.measureText(words).width + em, 1.3 * em, colour);
      write(pen, words, left + em / 2, top + 0.7 * em, "left", theme.page);
    };
    if (partner) {
      const colour = unitColour(partner.id);
      return band(
        [partner.rows[0][0], partner.rows.at(-1)[0]],
        `${colour}14`,
        `from unit ${partner.id}`,
        colour,
      );
    }
    const chosen = this.#dragged ?? stretch;
    if (chosen[0] !== chosen[1]) band(chosen, "#7cc8f530", "", theme.info);
    if (this.#hint) band([this.#hint.first, this.#hint.last], "#0b0f14a8", this.#hint.words, theme.warn);
    const inside = (at) => y(scan.place(at)) >= y.start && y(scan.place(at)) <= y.end;
    pen.fillStyle = theme.info;
    for (const at of worked.filter((at) => ofTraces && inside(at))) {
      pen.beginPath();
      pen.arc(left + 0.7 * em, y(scan.place(at)), 0.22 * em, 0, 2 * Math.PI);
      pen.fill();
    }
    const cursor = this.#dragged?.[0] ?? position;
    if (inside(cursor)) drawCursor(pen, em, left, right, y(scan.place(cursor)));
  }
}

function drawCursor(pen, em, left, right, level) {
  rule(pen, left, level, right - left, 1, theme.info);
  for (const [tip, way] of [
    [left, -1],
    [right, 1],
  ]) {
    pen.beginPath();
    pen.moveTo(tip - way * 0.25 * em, level);
    for (const side of [-1, 1]) pen.lineTo(tip + way * 0.45 * em, level + side * 0.4 * em);
    pen.fill();
  }
}
