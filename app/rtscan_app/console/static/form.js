// What was scanned. Only the fields that were changed are sent.

import { byId, clock, element, setText } from "/shared/dom.js";

export class Form {
  #session = null;
  #opened = {};

  /** `ask` sends a request, and resolves to its refusal if there is one. */
  constructor(run, ask) {
    Object.assign(this, { run, ask, node: byId("details-form") });
    this.node.addEventListener("submit", (event) => this.#save(event));
    this.node.elements.subject.addEventListener("input", () => this.#showReach());
    byId("details-cancel").addEventListener("click", () => this.close());
  }

  open({ session, details }) {
    if (!this.node.hidden && session === this.#session) return; // it would wipe what has been typed
    const { overview } = this.run;
    const current = session === overview.current.session;
    const protocols = current && overview.protocols.length > 1 ? overview.protocols : [];
    const label = ({ name, step_um: step, window_ms: length, seconds }) =>
      `${name[0].toUpperCase()}${name.slice(1)}: ${step} µm, ${length} ms, about ${clock(seconds)}` +
      (name === "quick" ? ", fewer units" : "");
    const { elements } = this.node;
    elements.protocol.replaceChildren(...protocols.map((each) => new Option(label(each), each.name)));
    byId("protocol-field").hidden = !protocols.length;
    const free = Object.entries(details.free ?? {});
    byId("free").replaceChildren(...[...free, ["", ""]].map(freeRow));
    const values = { ...details, protocol: overview.protocol };
    // A number that is left open follows the muscle, and one that is typed stays.
    const open = current && overview.number_is_open;
    if (open) values.corridor = "";
    elements.corridor.placeholder = open ? "the next" : "";
    for (const field of elements) if (field.name) field.value = values[field.name] ?? "";
    [this.#session, this.#opened] = [session, this.#values()];
    setText(byId("details-title"), current && overview.offers_next ? "The next corridor" : session);
    setText(byId("details-refusal"), "");
    this.#showReach();
    this.node.hidden = false;
  }

  close() {
    if (this.node.contains(document.activeElement)) document.activeElement.blur(); // Space is Stop again
    this.node.hidden = true;
  }

  /** Typing the next person's code here would relabel this one's scans. */
  #showReach() {
    const changed = this.#opened.subject && this.node.elements.subject.value !== this.#opened.subject;
    byId("whole-visit").hidden = !(changed && this.run.overview?.done.length);
  }

  #values() {
    const values = Object.fromEntries(new FormData(this.node));
    for (const row of byId("free").children) {
      const [name, value] = [...row.children].map((field) => field.value.trim());
      if (name || value) values[`free.${name}`] = value;
    }
    return values;
  }

  async #save(event) {
    event.preventDefault();
    const values = this.#values();
    if ("free." in values) return setText(byId("details-refusal"), "Give your own field a name.");
    const changed = Object.keys({ ...this.#opened, ...values })
      .filter((name) => values[name] !== this.#opened[name])
      .map((name) => [name, (values[name] ?? "").toWellFormed?.() ?? values[name] ?? ""]);
    const { protocol = "", ...changes } = Object.fromEntries(changed);
    const refusal = await this.ask({ what: "describe", session: this.#session, changes, protocol });
    setText(byId("details-refusal"), refusal ?? "");
    if (!refusal) this.close();
  }
}

function freeRow([name, value]) {
  const field = (text, label) =>
    Object.assign(element("input"), { type: "text", value: text, placeholder: label, ariaLabel: label });
  return element("p", "", field(name, "Your own field"), field(value, "Its value"));
}
