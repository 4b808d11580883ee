// The signal of a session: what is looked at in it, and the edits of firings.

import { byId, setText, toggle } from "/shared/dom.js";
import { showOffers, unpacked } from "./closeup.js";
import { lanesOf, showHeads } from "./lanes.js";
import { Screens } from "./screens.js";
import { signalAdvice } from "./signal-advice.js";
import { Tour } from "./tour.js";
import { Viewport } from "./viewport.js";
import { enable, lead, onClick } from "./widgets.js";

/** The most that is shown round a moment that the page leads to. */
const CLOSE_S = 0.2;

export class Signal {
  /** What the view was last brought in line with: its revision, and its position. */
  #followed = {};

  constructor(link, look) {
    const viewport = new Viewport(link, () => this.screens.columns, () => this.#draw());
    const tour = new Tour(link, viewport, (anew) => this.#showProgress(anew));
    /** `lead` is why the cursor stands where it does, and null when there is nothing left to look at. */
    this.scene = { viewport, look, gain: 1, cursor: null, moment: null, offer: 0, picked: null, found: null };
    this.screens = new Screens(this.scene, tour, (time, firing, unit) => this.#point(time, firing, unit));
    Object.assign(this, { link, viewport, tour });
    onClick("next-lead", () => link.inTurn(async () => this.#lead(await tour.next())));
    onClick("previous-lead", () => link.inTurn(() => this.#lead(tour.previous() ?? undefined)));
    const about = () => (this.#inView(this.scene.cursor) ? this.scene.cursor : viewport.middle);
    onClick("zoom-in", () => viewport.zoom(0.5, about()));
    onClick("zoom-out", () => viewport.zoom(2, about()));
    onClick("whole", () => viewport.centre(viewport.middle, Infinity));
    toggle(byId("high-pass"), (pressed) => {
      viewport.highPass = pressed;
      if (link.view?.signal) this.#reload(this.scene.found);
    });
    byId("signal-gain").addEventListener("change", ({ target }) => {
      this.scene.gain = Number(target.value);
      target.blur();
      this.#draw();
    });
    onClick("take", () => this.#take());
    onClick("add-firing", () => this.#amend({ placed: this.scene.chosen }));
    onClick("remove-firing", () => this.#amend({ removed: [this.scene.picked] }));
    onClick("give-firing", () => this.#amend({ removed: [this.scene.picked], placed: this.scene.chosen }));
    onClick("new-unit", () => link.inTurn(() => this.#find({ time: this.scene.cursor, unit: null })));
    onClick("find-more", () => link.inTurn(() => this.#find({ time: this.#analysedTime, unit: this.scene.chosen })));
    onClick("cancel-found", () => link.inTurn(() => this.#find(null)));
  }

  /** Opens at a `time`, or else at the windows from `first` to `last`; if asked, at their `largest` lead. */
  open({ time, first, last = first, largest, unit = this.link.view.unit ?? null }) {
    const { link, viewport, scene } = this;
    const [start, stop] = [link.view.windows[first]?.[0], link.view.windows[last]?.[1]];
    if (byId("signal").disabled) return;
    link.inTurn(async () => {
      viewport.lay(link.view);
      Object.assign(scene, { cursor: null, moment: null, lead: undefined, found: null });
      if (time === undefined && stop > start) viewport.range = [start, stop];
      await link.load({ signal: true, merging: false, unit });
      if (time !== undefined) return this.#visit(time, unit);
      await viewport.load();
      const inside = (each) => start <= each.time && each.time < stop;
      return largest && this.#lead(viewport.stretch?.leads.find(inside));
    });
  }

  /** Goes back to the unit, at the position that was on show. */
  close() {
    const time = this.#inView(this.scene.cursor) ? this.scene.cursor : this.viewport.middle;
    this.#followed = {};
    this.link.look({ signal: false, position: this.viewport.windowAt(time)?.position ?? null });
  }

  show() {
    const { view } = this.link;
    const { viewport, scene } = this;
    const chosen = view.units.find(({ id, verdict }) => id === view.unit && verdict !== "rejected")?.id ?? null;
    const still = view.depth_mm.every((depth) => depth === view.depth_mm[0]);
    const place = (position) => (still ? `window ${position}` : `${view.depth_mm[position].toFixed(2)} mm`);
    Object.assign(scene, { place, chosen, unit: view.amplitude_unit });
    const before = this.#followed;
    this.#followed = { revision: view.revision, position: view.position };
    if (before.revision !== view.revision) {
      viewport.lay(view);
      // An edit that was undone or redone elsewhere in the record is brought into view.
      const [start, stop] = view.windows[view.position] ?? [];
      const away = stop > start && (stop < viewport.range[0] || start > viewport.range[1]);
      if (before.revision && before.position !== view.position && away) viewport.centre((start + stop) / 2, stop - start);
      scene.lead = undefined;
      this.#reload(null).then(() => this.tour.survey());
    }
    this.#draw();
  }

  onKey(key) {
    const { viewport, scene } = this;
    const by = { ArrowUp: -1, ArrowDown: 1, ArrowLeft: -1, ArrowRight: 1 }[key];
    if (key === "ArrowLeft" || key === "ArrowRight") viewport.centre(viewport.middle + (by * viewport.span) / 2);
    else if (by) {
      const units = lanesOf(scene).map(({ unit }) => unit);
      this.link.look(({ unit }) => ({ unit: units[units.indexOf(unit) + by] ?? unit }));
    } else if (key === "=") byId("zoom-in").click();
    else if (/^\d$/.test(key) && scene.moment?.offers[key - 1]) this.#choose(key - 1);
    else return false;
    return true;
  }

  #inView(time) {
    return time !== null && this.viewport.range[0] <= time && time <= this.viewport.range[1];
  }

  /** In the window nearest to the middle of the view. */
  get #analysedTime() {
    const middles = this.viewport.windows.map(({ start, stop }) => (start + stop) / 2);
    const distance = (time) => Math.abs(time - this.viewport.middle);
    return middles.reduce((one, other) => (distance(other) < distance(one) ? other : one));
  }

  /** What was found holds for one state of the units, so it is kept only if given. */
  #reload(found) {
    this.viewport.load();
    return this.link.inTurn(async () => {
      await this.#find(found?.asked);
      await this.#ask(this.scene.cursor, this.scene.picked?.[0], this.scene.lead);
    });
  }

  #point(time, firing, unit) {
    this.link.inTurn(async () => {
      if (unit && !this.scene.found) await this.link.load({ unit });
      if (unit || !this.#inView(time)) this.viewport.centre(time);
      await this.#ask(time, firing?.[0]);
    });
  }

  async #lead(next) {
    if (next === null) {
      this.scene.lead = null;
      this.#draw();
    }
    if (!next) return;
    if (next.unit) await this.link.load({ unit: next.unit });
    await this.#visit(next.time, next.unit, next);
  }

  async #visit(time, unit, why) {
    this.scene.found = null;
    this.viewport.centre(time, Math.min(this.viewport.span, CLOSE_S));
    await this.#ask(time, unit, why);
  }

  /** Sets the cursor. Of the firings there, that of `unit` is picked, or else the nearest. */
  async #ask(time, unit, why) {
    const { scene, viewport } = this;
    const analysed = time !== null && viewport.windowAt(time);
    const answer = analysed && (await this.link.sight("moment", { time, high_pass: viewport.highPass }));
    const moment = answer ? unpacked(answer) : null;
    const present = moment?.present.toSorted((one, other) => Math.abs(one[1] - time) - Math.abs(other[1] - time));
    const offer = moment?.advice === "offer" ? 0 : moment?.offers.findIndex((each) => each.present);
    const picked = present?.find(([number]) => number === unit) ?? present?.[0] ?? null;
    Object.assign(scene, { cursor: time, lead: why, moment, offer, picked });
    this.#draw();
  }

  async #find(asked) {
    if (asked) lead("Looking for its occurrences…");
    const answer = asked && (await this.link.sight("found", { ...asked, high_pass: this.viewport.highPass }));
    this.scene.found = answer ? { ...answer, asked } : null;
    this.#draw();
  }

  #choose(offer) {
    this.scene.offer = offer;
    this.#draw();
  }

  #take() {
    const { found, moment, offer } = this.scene;
    if (!found) return this.#amend({ removed: moment.present, added: moment.offers[offer].firings });
    return this.#edit("found", { kind: "gather", ...found.asked }, () => {
      if (!found.asked.unit) this.tour.startAfresh();
      return { unit: found.unit };
    });
  }

  #amend(fields) {
    this.#edit("moment", { kind: "amend", time: this.scene.cursor, ...fields });
  }

  /** An edit lapses if the page was leaving what it was made on, as after the first of two presses. */
  #edit(basis, edit, then) {
    const seen = this.scene[basis];
    const stands = ({ revision, signal }) => signal && this.scene[basis] === seen && seen.revision === revision;
    this.link.change((view) => (stands(view) ? edit : undefined), then);
  }

  #showProgress(anew) {
    const { count, progress } = this.tour;
    setText(byId("lead-count"), count === null ? `looking: ${Math.floor(100 * progress)}%` : `${count} worth a look`);
    if (anew) this.screens.plots.overview.invalidate();
  }

  #draw() {
    const { link, scene, tour, viewport } = this;
    if (!link.view?.signal) return;
    const { moment, found, picked, chosen, offer } = scene;
    const free = !link.locked && !found;
    const marked = moment?.present.some(([unit]) => unit === chosen);
    const label = (id, words) => setText(byId(id).firstChild, words);
    label("add-firing", marked ? `Refit ${chosen}` : `Add ${chosen ?? ""}`);
    label("remove-firing", `Remove ${picked?.[0] ?? ""}`);
    label("give-firing", picked && chosen && !marked ? `Give ${picked[0]} to ${chosen}` : "Give");
    label("find-more", `Find more${chosen ? ` of ${chosen}` : ""}`);
    enable({
      take: !link.locked && (found ? found.times.length : moment && !moment.offers[offer].present),
      "add-firing": free && moment && chosen,
      "remove-firing": free && picked,
      "give-firing": free && picked && chosen && !marked,
      "new-unit": free && moment,
      "find-more": free && chosen,
      "previous-lead": tour.mayGoBack,
    });
    label("high-pass", `High-pass ${viewport.stretch ? `${viewport.stretch.high_pass_hz} Hz` : ""}`);
    byId("new-unit").classList.toggle("main", moment?.advice === "unit");
    byId("cancel-found").hidden = !found;
    const [start, stop] = viewport.range.map((time) => time.toFixed(viewport.span < 0.1 ? 4 : 2).replace("-", "−"));
    setText(byId("sweep-range"), `${start} to ${stop} s`);
    setText(byId("close-up-title"), found ? "Occurrences" : moment ? `At ${moment.time.toFixed(4)} s` : "Close-up");
    showHeads(scene, link.view.units, (unit) => found || link.look({ unit }));
    showOffers(found ? null : moment, offer, (place) => this.#choose(place));
    lead(...signalAdvice(scene, link.view.units));
    this.screens.redraw();
  }
}
