// Text goes into a page only as text nodes, so a note or a file name can never become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Leaves an unchanged text alone, which spares a layout and keeps a selection. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** A button that stays down. The choice outlasts a reload of its tab. */
export function toggle(button, onChange) {
  const set = (pressed) => {
    button.setAttribute("aria-pressed", pressed);
    sessionStorage.setItem(button.id, pressed);
    onChange(pressed);
  };
  button.addEventListener("click", () => set(button.getAttribute("aria-pressed") !== "true"));
  set((sessionStorage.getItem(button.id) ?? button.getAttribute("aria-pressed")) === "true");
  return set;
}

export function clock(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}
