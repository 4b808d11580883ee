// Stop takes one press. What moves the needle has no key, and no button that Stop's keys could press.

import { mayControl, post } from "/shared/access.js";
import { byId, setText } from "/shared/dom.js";

const isText = (target) => target.matches?.("input[type=text]");

export class Controls {
  /** Hears every Stop that is given on this page. */
  onStop = () => {};
  #onYes = null;
  #movesOnYes = false;
  #askedIn = "";
  #haltShown = 0;
  #checked = Promise.resolve();
  #checks = 0;

  constructor(run, notices, onAccess) {
    Object.assign(this, { run, notices, onAccess });
    byId("stop").addEventListener("pointerdown", () => this.#stop());
    byId("stop").addEventListener("click", (event) => event.detail || this.#stop());
    byId("pause").addEventListener("click", () => this.send("pause"));
    byId("go").addEventListener("click", (event) => event.detail > 1 || this.#go(event.timeStamp));
    byId("finish").addEventListener("click", () =>
      this.ask("End the scan for good? It cannot be resumed.", "End the scan", () => this.send("finish")),
    );
    byId("yes").addEventListener("click", () => this.#answer(true));
    byId("no").addEventListener("click", () => this.#answer(false));
    byId("note-form").addEventListener("submit", (event) => this.#note(event));
    // A button that kept the focus would be pressed again by a stray Enter.
    addEventListener("click", (event) => event.detail && event.target.closest?.("button")?.blur());
    addEventListener("change", ({ target }) => target.matches("select") && !target.form && target.blur());
    for (const kind of ["keydown", "keyup"]) addEventListener(kind, (event) => this.#key(event), true);
    for (const kind of ["focus", "blur", "focusin", "focusout"])
      addEventListener(kind, () => this.#showKey());
    addEventListener("hashchange", () => this.checkAccess());
    this.checkAccess();
  }

  /** One check at a time, since the first may be trading the ticket for the secret. */
  checkAccess() {
    this.#checks++;
    this.show();
    this.#checked = this.#checked.then(async () => {
      const may = (this.run.mayControl = await mayControl());
      for (const id of ["controls", "note-form", "share"]) byId(id).hidden = !may;
      byId("view-only").hidden = may;
      this.#checks--;
      this.onAccess();
    });
  }

  /** Neither a click nor a question from before a halt may undo it. */
  noteHalt() {
    this.#haltShown = performance.now();
    if (this.#movesOnYes) this.#answer(false);
  }

  /** Resolves to whether the run took the command. */
  async send(action, fields = {}) {
    const { refusal } = await post("/api/command", { command: { action, ...fields }, stamp: this.run.stamp });
    this.notices.refuse(refusal);
    return !refusal;
  }

  get #state() {
    const { status, lost, closed, between } = this.run;
    return lost || closed || between ? "" : status?.state;
  }

  show() {
    const { setup, status, lost, closed, between } = this.run;
    const state = this.#state;
    const resting = state === "paused" || state === "stopped";
    const over = Boolean(status?.outcome);
    const replay = Boolean(status?.playback);
    const ready = state === "ready" && !status.stage?.returning;
    byId("go").disabled = !(ready || resting || (replay && state === "finished"));
    byId("go").classList.toggle("second", Boolean(status?.stage?.out_mm));
    setText(
      byId("go"),
      replay ? "Play" : ["starting", "ready"].includes(status?.state ?? "ready") ? "Start" : "Resume",
    );
    byId("pause").disabled = state !== "scanning";
    byId("finish").disabled = !(resting || state === "ready");
    byId("finish").hidden = replay;
    byId("note").disabled = closed || between || status?.state === "starting"; // it may yet leave no session
    // Shown only while it is known to reach the run. Its keys always try.
    byId("stop").classList.toggle("absent", !status || lost || closed || between || this.#checks > 0);
    byId("stop").classList.toggle("idle", over);
    setText(byId("stop-word"), setup?.stepper === "external" ? "HOLD" : "STOP");
    if (state !== this.#askedIn) this.#answer(false);
    this.#showKey();
  }

  #showKey() {
    const typing = isText(document.activeElement);
    setText(
      byId("stop-key"),
      !document.hasFocus() ? "keys need a click on this page" : typing ? "Esc" : "Space or Esc",
    );
  }

  #stop() {
    this.#answer(false);
    if (this.run.mayControl && !this.run.closed && !this.run.between) this.send("stop");
    this.onStop();
  }

  async #go(clicked) {
    const { state, alarms, playback, halted_at: seen } = this.run.status;
    const action = state === "ready" ? "start" : "resume";
    if (clicked < this.#haltShown) return this.notices.refuse("The scan was halted after that click.");
    if (playback && state === "finished") await this.send("seek", { value: 0 });
    const doubt = alarms.find((alarm) => alarm.cause === "position_unknown");
    if (doubt) {
      const question = `${doubt.what} Accept that, and set the needle moving?`;
      this.ask(question, "Accept and go on", () => this.send(action, { confirm: true, seen }));
      this.#movesOnYes = true;
    } else this.send(action, { seen });
  }

  #key(event) {
    const typing = isText(event.target);
    const fresh = event.type === "keydown" && !event.repeat;
    if (event.key === "Escape" || (event.key === " " && !typing)) {
      event.preventDefault();
      if (fresh) this.#stop();
    } else if (fresh && !typing && !event.target.form && !event.ctrlKey && !event.metaKey && !event.altKey) {
      const target = { n: () => byId("note").focus(), m: () => byId("sound").click() }[
        event.key.toLowerCase()
      ];
      if (target) event.preventDefault();
      target?.();
    }
  }

  /** The text stays in its field until the run has stored it. */
  async #note(event) {
    event.preventDefault();
    const field = byId("note");
    if (field.readOnly) return;
    field.blur(); // Space is Stop again
    field.readOnly = true;
    if (
      field.value.trim() &&
      (await this.send("note", { text: field.value.toWellFormed?.() ?? field.value }))
    )
      field.value = "";
    field.readOnly = false;
  }

  /** Not a dialog, which would shut out Stop. */
  ask(question, yes, onYes) {
    setText(byId("asked"), question);
    setText(byId("yes"), yes);
    [this.#onYes, this.#askedIn, this.#movesOnYes] = [onYes, this.#state, false];
    byId("question").hidden = false;
  }

  #answer(yes) {
    const onYes = this.#onYes;
    this.#onYes = null;
    byId("question").hidden = true;
    if (yes) onYes?.();
  }
}
