// One train, or a folder of them.

import { byId, element, setText } from "/shared/dom.js";
import { enable, figure, lead, onClick, refill, row } from "./widgets.js";

const STATES = {
  new: ["", ""],
  saved: ["✓ saved", "good"],
  unsaved: ["● not saved", "warn"],
  unreadable: ["unreadable", "bad"],
};

export class Trains {
  constructor(link, potentials) {
    Object.assign(this, { link, potentials });
    const step = (by) => (view) => ({ train: Math.max(0, view.train + by) });
    const save = (then) => {
      const { train } = link.view;
      link.change((view) => (view.train === train ? null : undefined), then);
    };
    onClick("previous-train", () => link.look(step(-1)));
    onClick("next-train", () => link.look(step(1)));
    onClick("save", () => save());
    onClick("save-next", () => save(step(1)));
    link.follow(byId("align"), "align");
  }

  get status() {
    const { trains, train, annotation } = this.link.view;
    const words = {
      saved: `✓ Saved in ${annotation}`,
      unsaved: `Edits stored, but not yet in ${annotation}`,
    };
    return [words[trains[train][1]] ?? "", trains[train][1] === "unsaved"];
  }

  show() {
    const { view, locked } = this.link;
    const { trains, train, panel } = view;
    const saved = trains.filter(([, state]) => state === "saved").length;
    const savable = panel && !locked;
    document.body.classList.toggle("folder", trains.length > 1);
    enable({
      "previous-train": train > 0,
      "next-train": train < trains.length - 1,
      save: savable,
      "save-next": savable,
    });
    byId("save").classList.toggle("main", trains.length === 1);
    byId("progress").value = saved / trains.length;
    setText(byId("train-count"), String(trains.length));
    const entry = ([name, state], index) =>
      row(
        index === train,
        () => this.link.look({ train: index }),
        element("span", "cut", name),
        element("small", STATES[state][1], STATES[state][0]),
      );
    refill(byId("trains"), trains.map(entry));
    const inFolder =
      trains.length > 1 ? [figure("Train", `${train + 1} / ${trains.length}`), figure("Saved", saved)] : [];
    const ofTrain = panel
      ? [
          figure("Potentials", panel.count),
          figure("Sampling", `${Number((panel.fs / 1000).toPrecision(4))} `, element("small", "", "kHz")),
        ]
      : [];
    byId("tally").replaceChildren(...inFolder, ...ofTrain);
    if (!panel) return lead("This file cannot be reviewed.", "Go on to the next.");
    if (saved === trains.length)
      lead(
        saved > 1 ? "Every train is saved." : "This train is saved.",
        "You can close the page, or go on editing.",
      );
    else
      lead(
        "Click a potential to drop it,",
        "or drag a box over several. Then drag the onset and the end into place, and save.",
      );
    this.potentials.show({
      panel,
      values: view.values,
      key: train,
      edit: (selection) => ({ kind: "annotate", selection }),
    });
  }
}
