// A session: one unit at a time, led from place to place.

import { byId, element, setText, toggle } from "/shared/dom.js";
import { unitColour } from "/shared/palette.js";
import { Scan } from "/shared/scan.js";
import { Sources } from "/shared/sources.js";
import { advice } from "./advice.js";
import { cuts } from "./cuts.js";
import { Depths } from "./depths.js";
import { showPartners, showPlaces, showUnits, where } from "./lists.js";
import { Signal } from "./signal.js";
import { Single } from "./single.js";
import { Survey } from "./survey.js";
import { leadIntoSignal } from "./ways-in.js";
import { enable, figure, lead, onClick } from "./widgets.js";

const AT_A_GLANCE = [
  "amplitude_mv",
  "duration_ms",
  "cross_section_mm",
  "territory_mm",
  "firings",
  "rate_hz",
  "interval_cv",
  "confidence",
];

/** The second press of a double click would else judge the unit that the first has led to. */
const SEEN_MS = 500;

export class Session {
  /** Several traces that were chosen together: { unit, first, last }. */
  #chosen = null;
  /** The unit that the last verdict led to, and when. */
  #led = {};

  constructor(link, look, potentials) {
    Object.assign(this, { link, potentials });
    this.depths = new Depths(look, (first, last, position) =>
      this.#go({ unit: link.view.unit, first, last }, position),
    );
    this.signal = new Signal(link, look);
    this.survey = new Survey((first) => this.signal.open({ first, largest: true }));
    this.single = new Single(look, (time) => this.signal.open({ time }));
    leadIntoSignal(link, this.signal, potentials, () => this.#stretch);
    this.sources = new Sources(byId("sources"), look, (source) => this.#label(source));
    link.follow(byId("single"), "single");
    onClick("next-place", () => this.#look((view) => this.#focusOn(this.#placeBeyond(view, 1))));
    onClick("previous-place", () => this.#look((view) => this.#focusOn(this.#placeBeyond(view, -1))));
    onClick("accept", () => this.#judge("accepted"));
    onClick("reject", () => this.#judge("rejected"));
    onClick("merge", () => link.look({ merging: true, other: null }));
    onClick("look", () => link.look({ merging: true, other: this.#place.other }));
    onClick("cancel-merge", () => link.look({ merging: false }));
    onClick("do-merge", () =>
      this.#edit({ kind: "merge", other: link.view.other, shift: link.view.shift }, () => ({
        merging: false,
      })),
    );
    byId("nudge").addEventListener("input", ({ target }) =>
      link.look(() => ({ nudge_ms: target.valueAsNumber })),
    );
    onClick("confirm", () => this.#edit({ kind: "confirm", ...this.#stretch }, this.#onward));
    for (const id of ["remove", "split", "trim-above", "trim-below"]) {
      onClick(id, () => {
        const { first, last } = this.#cuts[id];
        this.depths.hint(null);
        this.#edit({ kind: id === "split" ? id : "trim", first, last });
      });
      byId(id).addEventListener("pointerenter", () =>
        this.depths.hint(byId(id).disabled ? null : this.#cuts[id]),
      );
      byId(id).addEventListener("pointerleave", () => this.depths.hint(null));
    }
    const name = byId("unit-name");
    name.addEventListener("change", () => this.#edit({ kind: "rename", name: name.value.toWellFormed() }));
    name.addEventListener("keydown", ({ key }) => {
      if (key === "Escape") name.value = this.#outline.name;
      if (key === "Escape" || key === "Enter") name.blur();
    });
    onClick("inverted", () => link.setPolarity(link.view.inverted ? "normal" : "inverted"));
    link.follow(byId("recorded"), "recorded");
    toggle(byId("neighbours"), (pressed) => {
      this.withNeighbours = pressed;
      if (link.view) this.show();
    });
  }

  get status() {
    const { undo } = this.link.view;
    return [undo ? `✓ Stored: ${undo}` : ""];
  }

  /** Up and down go from trace to trace, and left and right from unit to unit. */
  onKey(key) {
    if (this.link.view.signal) return this.signal.onKey(key);
    const by = { ArrowUp: -1, ArrowDown: 1, ArrowLeft: -1, ArrowRight: 1 }[key];
    if (!by || !this.link.view.panel) return false;
    this.#look((view) => {
      this.#chosen = null;
      const next = (all, current) => all[all.indexOf(current) + by] ?? current;
      const partners = view.partners?.map(([id]) => id);
      if (partners) return { other: next(partners, view.other), nudge_ms: 0 };
      if (key === "ArrowUp" || key === "ArrowDown") return { position: next(this.#downwards, view.position) };
      return {
        unit: next(
          view.units.map(({ id }) => id),
          view.unit,
        ),
        position: null,
      };
    });
    return true;
  }

  show() {
    const { view } = this.link;
    if (this.#led.at === Infinity) this.#led.at = performance.now();
    const count = (verdict) => view.units.filter((unit) => unit.verdict === verdict).length;
    const tally = { Accepted: count("accepted"), Rejected: count("rejected"), "To judge": count("none") };
    byId("tally").replaceChildren(...Object.entries(tally).map((pair) => figure(...pair)));
    byId("progress").value = 1 - count("none") / (view.units.length || 1);
    document.body.classList.toggle("merges", Boolean(view.partners));
    byId("inverted").ariaPressed = view.inverted;
    byId("signal").ariaPressed = Boolean(view.signal);
    enable({ inverted: !this.link.locked, signal: view.windows.some(([start, stop]) => stop > start) });
    if (view.signal) return this.signal.show();
    enable({ "next-place": view.places.length, "previous-place": view.places.length });
    byId("look").hidden = !this.#place?.other;
    const { samples, values } = view;
    const traces = (view.rows ?? []).map(([position, core, doubtful], row) => {
      return {
        unit: view.unit,
        position,
        core,
        doubtful,
        wave: values.subarray(row * samples, (row + 1) * samples),
      };
    });
    if (!this.scan) this.#chosen = this.#place;
    this.scan = new Scan({ amplitudeUnit: view.amplitude_unit });
    const territories = view.units.map(({ id, territory }) => [id, territory]);
    this.scan.apply({ ...view, kind: "result", traces, confidence: [], territories });
    byId("sources-panel").hidden = !view.sources.length;
    setText(byId("source-count"), String(view.sources.length));
    this.sources.show(view.sources, this.link.locked);
    this.single.show(view);
    this.survey.show(this.scan, view);
    if (!view.panel) return;
    showPlaces(this.scan, view.places, this.#place, (place) => this.#go(place));
    showUnits(this.scan, view, (unit) => this.#go({ unit }));
    if (view.partners) showPartners(this.scan, view, (other) => this.link.look({ other, nudge_ms: 0 }));
    if (!byId("nudge").matches(":active")) byId("nudge").value = this.link.focus.nudge_ms ?? 0;
    this.#showUnit();
    this.#showPosition(traces);
    lead(...advice(view, this.scan, this.#place));
  }

  /** It goes back to what is stored, until the new label is. */
  #label({ number, like }) {
    const options = this.link.view.kinds.map(([kind, words]) => new Option(words, kind, false, kind === like));
    const select = element("select", "", ...options);
    Object.assign(select, { ariaLabel: `What other potential ${number} is like`, disabled: this.link.locked });
    select.addEventListener("change", () => {
      const edit = { kind: "relabel", source: number, like: Number(select.value) };
      select.value = like;
      this.link.change(() => edit);
    });
    return select;
  }

  get #outline() {
    return this.link.view.units.find(({ id }) => id === this.link.view.unit);
  }

  get #place() {
    const { places, unit, position } = this.link.view;
    const here = places.filter(
      (place) => place.unit === unit && place.first <= position && position <= place.last,
    );
    const chosen = (place) => ["reason", "other", "first"].every((key) => place[key] === this.#chosen?.[key]);
    return here.find(chosen) ?? here[0];
  }

  get #stretch() {
    const { unit, position } = this.link.view;
    const holds = (chosen) => chosen?.unit === unit && chosen.first <= position && position <= chosen.last;
    const { first, last } = holds(this.#chosen) ? this.#chosen : { first: position, last: position };
    return { first, last };
  }

  /** The unit's positions from the top of the plot to its bottom. */
  get #downwards() {
    const positions = this.link.view.rows.map(([position]) => position);
    return positions.sort((one, other) => this.scan.place(one) - this.scan.place(other));
  }

  get #cuts() {
    const { position } = this.link.view;
    const largest = this.#outline.rows.reduce((one, other) => (other[3] > one[3] ? other : one))[0];
    return cuts(this.#downwards, position, this.#stretch, largest);
  }

  #showUnit() {
    const { view, locked } = this.link;
    const { scan } = this;
    const { id, name, verdict } = this.#outline;
    const { first, last } = this.#stretch;
    const free = !locked && !view.partners;
    byId("unit-panel").style.setProperty("--unit", unitColour(id));
    byId("unit-panel").dataset.verdict = verdict;
    setText(byId("unit-chip"), String(id));
    if (document.activeElement !== byId("unit-name") || this.named !== id) byId("unit-name").value = name;
    this.named = id;
    byId("accept").ariaPressed = verdict === "accepted";
    byId("reject").ariaPressed = verdict === "rejected";
    const others = view.units.some((unit) => unit.id !== id && unit.verdict !== "rejected");
    const doubt = this.#place || view.rows.some(([at, , doubtful]) => doubtful && first <= at && at <= last);
    enable({
      accept: free,
      reject: free,
      "unit-name": free,
      merge: free && others && verdict !== "rejected",
    });
    enable({ confirm: free && doubt, "do-merge": !locked && view.other });
    enable(Object.fromEntries(Object.entries(this.#cuts).map(([button, cut]) => [button, free && cut])));
    setText(byId("at"), `${scan.still ? "In" : "At"} ${where(scan, first, last)}`);
    const entry = ([label, value, unit]) =>
      figure(label, `${value} `, element("small", "", value === "–" ? "" : unit));
    byId("measures").replaceChildren(...AT_A_GLANCE.map((measure) => entry(view.measures[measure])));
    byId("measures").lastChild.title = view.confidence_remark;
    const partner = view.units.find((unit) => unit.id === view.other);
    this.depths.show({ ...view, scan, unit: scan.units.get(id), stretch: [first, last], partner });
  }

  #showPosition(traces) {
    const { panel, unit, position, values, samples, measured_at: measuredAt } = this.link.view;
    const sure = traces.filter((trace) => !trace.doubtful);
    const beside = [
      sure.findLast((trace) => trace.position < position),
      sure.find((trace) => trace.position > position),
    ];
    setText(byId("kept-title"), `Potentials ${this.scan.still ? "in" : "at"} ${where(this.scan, position)}`);
    const elsewhere = measuredAt === null ? "on the average of its firings" : `at ${where(this.scan, measuredAt)}`;
    const words = `The unit is measured ${elsewhere}. Move a marker to measure it here.`;
    const marked =
      panel.selection.limits && `The unit is measured ${elsewhere}, its largest trace with markers.`;
    const own = `The unit is measured ${measuredAt === null ? elsewhere : "here"}, on the white curve.`;
    setText(byId("measured"), panel.curves.includes("measured") ? own : measuredAt === position ? "The unit is measured here." : marked || words);
    this.potentials.show({
      panel,
      values: values.subarray(traces.length * samples),
      key: `${unit} ${position}`,
      edit: (selection) => ({ kind: "choose", unit, position, selection }),
      neighbours: this.withNeighbours ? beside.filter(Boolean).map(({ wave }) => wave) : [],
    });
  }

  #focusOn(target, position = target?.first ?? null) {
    this.#chosen = target;
    return target ? { unit: target.unit, position, merging: false } : {};
  }

  /** A key can be pressed while the signal opens, whose view has neither places nor traces. */
  #look(where) {
    this.link.look((view) => (view.signal ? {} : where(view)));
  }

  #go(target, position) {
    this.link.look(() => this.#focusOn(target, position));
  }

  #placeBeyond({ places, unit, position }, by) {
    if (this.#place) return places.at((places.indexOf(this.#place) + by) % places.length);
    const ordered = by > 0 ? places : places.toReversed();
    const own = ordered.filter((place) => place.unit === unit);
    return own.find((place) => by * (place.first - position) > 0) ?? own[0] ?? ordered[0];
  }

  /** To the unit's next place. After its last the page stays, for a verdict. */
  #onward = (view) =>
    view.places.some(({ unit }) => unit === view.unit) ? this.#focusOn(this.#placeBeyond(view, 1)) : null;

  #judge(wanted) {
    if (this.#led.unit === this.link.view.unit && performance.now() - this.#led.at < SEEN_MS) return;
    const verdict = this.#outline.verdict === wanted ? "none" : wanted;
    const next = ({ places, units }) => {
      const unjudged = units.find((unit) => unit.verdict === "none");
      const focus = this.#focusOn(places[0] ?? (unjudged && { unit: unjudged.id }));
      this.#led = { unit: focus.unit ?? this.link.view.unit, at: Infinity };
      return focus;
    };
    this.#edit({ kind: "judge", verdict }, verdict === "none" ? null : next);
  }

  /** An edit is of the unit on show, so it lapses if the page was leaving that. A double click makes one. */
  #edit(fields, then) {
    const edit = { unit: this.link.view.unit, ...fields };
    if (JSON.stringify(edit) === this.pending) return;
    this.pending = JSON.stringify(edit);
    const onShow = ({ unit, signal }) => (unit === edit.unit && !signal ? edit : undefined);
    this.link.change(onShow, then).then(() => (this.pending = null));
  }
}
