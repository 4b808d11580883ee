// The operator's overview: what is being scanned, the corridors so far, and the way to the next.

import { post } from "/shared/access.js";
import { byId, element, setText } from "/shared/dom.js";
import { unitColour } from "/shared/palette.js";
import { Form } from "./form.js";
import { capital } from "./header.js";

const UNKEPT = "This replay has no --out, so it keeps nothing and takes no notes.";
const RESCAN = "To replace a short corridor, give its rescan the same number.";

const counted = (count, thing) => `${count} ${thing}${count === 1 ? "" : "s"}`;
const muscleOf = ({ side, muscle }) => `${side ?? ""} ${muscle ?? ""}`.trim();
const unitsIn = (corridors) => corridors.reduce((sum, { units }) => sum + units.length, 0);

export class Visit {
  #fetches = 0;
  #listed = "";
  #formOffered = false;

  constructor(run, { controls, notices, stage, onChange }) {
    Object.assign(this, { run, notices, onChange, form: new Form(run, (ask) => this.#ask(ask)) });
    byId("describe").addEventListener("click", () => this.form.open(run.overview.current));
    byId("next").addEventListener("click", async ({ detail, timeStamp }) => {
      if (detail > 1) return;
      if (run.overview.stage_is_out) stage.confirmForNext(timeStamp);
      const refusal = await this.#ask({ what: "next" });
      if (refusal) stage.letGo();
      notices.refuse(refusal);
    });
    const end = async () => notices.refuse(await this.#ask({ what: "end" }));
    byId("end").addEventListener("click", () =>
      controls.ask("End the visit and quit rtscan?", "End the visit", end),
    );
  }

  /** A page without the secret, and the subject's, never get it. */
  async fetch() {
    const number = ++this.#fetches;
    const { overview } =
      this.run.mayControl && !this.run.forSubject ? await post("/api/overview") : { overview: null };
    if (number === this.#fetches && overview !== undefined) this.#take(overview);
  }

  show() {
    const { overview, status, closed, lost, between } = this.run;
    const live = Boolean(overview) && !closed && !lost;
    const offers = live && overview.offers_next;
    document.body.classList.toggle("visit", Boolean(overview?.visit));
    document.body.classList.toggle("offers-next", offers);
    byId("describe").hidden = !live || Boolean(status?.playback);
    if (!overview || closed) this.form.close(); // a link that is lost comes back, and the text waits for it
    this.#showStorage();
    if (!overview) return setText(byId("whose"), "");
    const next = between ? "Try again" : "Next corridor";
    setText(byId("next"), overview.stage_is_out ? "The needle is out: next corridor" : next);
    byId("end").disabled = !(offers || (live && !between && ["starting", "ready"].includes(status?.state)));
    const { details } = overview.current;
    const place = [details.subject, muscleOf(details), details.corridor && `corridor ${details.corridor}`];
    const named = place.filter(Boolean).join(" · ");
    setText(byId("describe"), `${offers ? "Next: " : ""}${named || "What is scanned"} ✎`);
    setText(byId("whose"), status?.playback ? `Replay of ${named || "a scan that states no subject"}` : "");
    if (overview.visit) this.#list(overview);
  }

  #showStorage() {
    const { overview } = this.run;
    const unkept = Boolean(overview) && !overview.folder;
    const where = overview?.folder ? `Folder: ${overview.folder}` : "";
    document.body.classList.toggle("unkept", unkept);
    setText(byId("kept"), unkept ? UNKEPT : where);
    const stated = overview?.stated.map((pair) => pair.join(" ")).join(" · ") || "no details";
    setText(byId("stated"), overview ? `Stored as ${overview.current.session}: ${stated}` : "");
  }

  async #ask(ask) {
    const { refusal } = await post("/api/ask", ask);
    await this.fetch();
    return refusal;
  }

  #take(overview) {
    this.run.overview = overview;
    this.onChange();
    const unstated = overview?.visit && !(overview.current.details.subject && overview.current.details.muscle);
    if (unstated && !this.#formOffered && !overview.done.length && overview.protocols.length) {
      this.#formOffered = true;
      this.form.open(overview.current);
    }
  }

  /** Newest muscle first, since that is the one whose count decides whether to go on. */
  #list({ done, notes }) {
    if (this.#listed === JSON.stringify([done, notes])) return;
    this.#listed = JSON.stringify([done, notes]);
    const muscles = new Map();
    for (const corridor of done) {
      const key = muscleOf(corridor.details).toLowerCase().replace(/\s+/g, " ");
      muscles.set(key, [...(muscles.get(key) ?? []), corridor]);
    }
    const groups = [...muscles.values()].reverse().map((corridors) => this.#muscle(corridors));
    byId("corridors").replaceChildren(
      ...(groups.length ? groups : [element("p", "dim", "No corridor yet.")]),
      ...notes.map((text) => element("p", "note", `Note: ${text}`)),
    );
  }

  /** A corridor that was cut short may be scanned again, so its units stand apart from the sum. */
  #muscle(corridors) {
    const whole = corridors.filter(({ outcome }) => outcome === "finished");
    const short = corridors.filter((each) => !whole.includes(each) && !each.rescanned);
    const sum = counted(unitsIn(whole), "unit") + (unitsIn(short) ? ` (+${unitsIn(short)} cut short)` : "");
    const name = capital(muscleOf(corridors[0].details)) || "Muscle not stated";
    const title = element("h3", "", element("span", "", name), element("span", "", sum));
    const section = element("section", "muscle", title, ...corridors.map((corridor) => this.#row(corridor)));
    if (short.length) section.append(element("p", "dim", RESCAN));
    return section;
  }

  #row(corridor) {
    const { session, details, units, outcome, rescanned } = corridor;
    const chips = units.map((id) => {
      const chip = element("span", "chip", id);
      chip.style.setProperty("--unit", unitColour(id));
      return chip;
    });
    const state = rescanned ? "replaced" : outcome;
    const name = `Corridor ${details.corridor ?? "?"}${state === "finished" ? "" : `, ${state}`}`;
    const cells = [name, element("span", "chips", ...chips), counted(units.length, "unit")];
    const row = element(
      "button",
      "corridor",
      ...cells.map((cell) => (cell.append ? cell : element("span", "", cell))),
    );
    row.title = `${session}: correct its details`;
    row.addEventListener("click", () => this.form.open(corridor));
    return row;
  }
}
