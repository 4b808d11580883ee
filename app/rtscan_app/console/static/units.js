// The corridor, the chosen unit and its measures.

import { drawCorridor, laneScale } from "/shared/corridor.js";
import { byId, element, setText, toggle } from "/shared/dom.js";
import { unitColour } from "/shared/palette.js";
import { Plot } from "/shared/plot.js";
import { drawMap, drawTraces, unitRange } from "/shared/scanning.js";
import { Sources } from "/shared/sources.js";
import { Gallery } from "./gallery.js";

const AT_A_GLANCE = [
  "amplitude_mv",
  "duration_ms",
  "phases",
  "turns",
  "cross_section_mm",
  "territory_mm",
  "rate_hz",
  "interval_cv",
  "confidence",
];
/** Positions without a trace after which a unit has ended, and a viewer who follows is shown another. */
const ENDED_AFTER = 12;

export class Units {
  selected = null;
  #measures = {};
  #needle = null;
  #range = "";

  constructor(run) {
    this.run = run;
    this.gallery = new Gallery(run, (id) => this.#pin(id));
    this.sources = new Sources(byId("sources"), run.view);
    this.corridor = new Plot(byId("corridor"), (pen, plot) => {
      if (run.setup) drawCorridor(pen, plot, run.scan, { selected: this.selected, needle: this.#needle });
    });
    this.pair = Object.entries({ traces: drawTraces, map: drawMap }).map(
      ([id, draw]) =>
        new Plot(byId(id), (pen, plot) => this.#unit && draw(pen, plot, run.scan, this.#unit, this.#view)),
    );
    this.setFollow = toggle(byId("follow"), (pressed) => (this.follows = pressed));
    toggle(byId("zoom"), (pressed) => {
      this.zoomed = pressed;
      this.redraw();
    });
    toggle(
      byId("table-toggle"),
      (pressed) => ([byId("table").hidden, byId("gallery").hidden] = [!pressed, pressed]),
    );
    for (const [id, name] of Object.entries({ gain: "gain", span: "spanMs" })) {
      byId(id).addEventListener("change", ({ target }) => {
        run.view[name] = Number(target.value);
        this.redraw();
      });
    }
    byId("corridor").addEventListener("click", ({ offsetX }) => {
      const unit = run.scan.slots[Math.round(laneScale(this.corridor, run.scan).back(offsetX))];
      if (unit?.id) this.#pin(unit.id);
    });
  }

  get #unit() {
    return this.run.scan.units.get(this.selected);
  }

  get #view() {
    const { scan, view } = this.run;
    return { ...view, range: this.zoomed ? unitRange(scan, this.#unit) : scan.range };
  }

  /** `changed` holds the numbers of the units with new traces. */
  show(changed) {
    const { scan } = this.run;
    const [ids, before, range] = [new Set(changed), this.selected, this.#range];
    this.#choose();
    this.#range = String(scan.range);
    if (ids.has(this.selected) || before !== this.selected || range !== this.#range) this.#showSelected();
    this.corridor.invalidate();
    this.gallery.show(ids, this.selected);
    setText(byId("count"), scan.units.size ? String(scan.units.size) : "");
    const steps = scan.startMm === null ? "" : `${Math.round(1000 * scan.step)} µm steps`;
    setText(byId("step"), scan.held ? "needle held still" : steps);
    this.#showSources();
    this.showNeedle();
  }

  /** The newest first, since that is the one under the needle. */
  #showSources() {
    const sources = [...this.run.scan.sources.values()].reverse();
    byId("others").hidden = !sources.length;
    setText(byId("other-count"), String(sources.length));
    this.sources.show(sources);
  }

  redraw() {
    this.pair.forEach((plot) => plot.invalidate());
    this.gallery.redraw();
    this.#showSources();
  }

  showNeedle() {
    const { scan, status } = this.run;
    const needle = status?.stage?.out_mm ? null : ((scan.still ? status?.windows : status?.depth_mm) ?? null);
    if (needle !== this.#needle) this.corridor.invalidate();
    this.#needle = needle;
    const none =
      status?.state === "finished" && status.windows
        ? "No unit was found in this scan."
        : "A unit appears here once the needle has followed it far enough to be sure of it.";
    setText(byId("empty"), this.#unit ? "" : none);
  }

  takeMeasures(measures) {
    this.#measures = measures;
    this.#showMeasures();
  }

  #pin(id) {
    this.setFollow(false);
    this.selected = id;
    this.#showSelected();
    this.show([]);
  }

  #choose() {
    const { scan } = this.run;
    const { units } = scan;
    const growing = (unit) => unit.reached >= scan.visited - ENDED_AFTER;
    if (this.#unit && (!this.follows || growing(this.#unit))) return;
    const all = [...units.values()];
    const candidates = all.some(growing) ? all.filter(growing) : this.#unit ? [this.#unit] : all;
    const size = (unit) => (growing(unit) ? Math.max(...scan.tracesAt(unit, unit.reached).map((trace) => trace.size)) : unit.size);
    this.selected = candidates.sort((one, other) => size(other) - size(one))[0]?.id ?? null;
  }

  #showSelected() {
    const chip = byId("detail-unit");
    chip.hidden = !this.#unit;
    setText(byId("detail-title"), this.#unit ? "Scanning-MUP of unit" : "Scanning-MUP");
    setText(chip, String(this.selected));
    chip.style.setProperty("--unit", unitColour(this.selected));
    this.pair.forEach((plot) => plot.invalidate());
    this.#showMeasures();
  }

  #showMeasures() {
    const measures = this.#unit && this.#measures[this.selected];
    if (measures === this.shownMeasures) return;
    this.shownMeasures = measures;
    const entry = ([label, value, unit]) =>
      element(
        "div",
        "",
        element("dt", "", label),
        element("dd", "", `${value} `, element("small", "", value === "–" ? "" : unit)),
      );
    byId("measures").replaceChildren(...(measures ? AT_A_GLANCE.map((name) => entry(measures[name])) : []));
    byId("table").replaceChildren(...Object.values(measures ?? {}).map(entry));
  }
}
