// The helper's buttons and arrow keys. The vehicle moves only while one is held, and hbci hears that it still is.

import { $, icon } from "./dom.js";

const REPEAT_EVERY = 80; // ms; hbci stops after 300
const KEYS = { ArrowUp: "forward", ArrowDown: "back", ArrowLeft: "left", ArrowRight: "right" };

export function offerJog(send) {
  const buttons = Object.fromEntries([...$("jog").querySelectorAll("button")].map((button) => [button.value, button]));
  let timer = null;

  function release() {
    if (timer === null) return;
    clearInterval(timer);
    timer = null;
    send({ type: "jog", direction: null });
  }

  function press(direction) {
    release();
    if (buttons[direction].disabled || !$("jog").offsetParent) return;
    send({ type: "jog", direction, new: true });
    timer = setInterval(() => send({ type: "jog", direction, new: false }), REPEAT_EVERY);
  }

  for (const [direction, button] of Object.entries(buttons)) {
    button.append(icon(direction));
    button.onpointerdown = (event) => {
      if (event.button) return;
      button.releasePointerCapture(event.pointerId); // so that a finger that slides off lets go
      press(direction);
    };
    button.onpointerleave = release;
    button.oncontextmenu = (event) => event.preventDefault();
    button.onkeydown = (event) => event.key === "Enter" && !event.repeat && press(direction);
  }
  addEventListener("keydown", (event) => {
    if (!Object.hasOwn(KEYS, event.key) || !$("jog").offsetParent || event.target.matches?.("input, [tabindex='0']")) return;
    event.preventDefault();
    if (!event.repeat && !(event.altKey || event.ctrlKey || event.metaKey)) press(KEYS[event.key]);
  });
  for (const type of ["pointerup", "pointercancel", "keyup", "contextmenu"]) addEventListener(type, release, true);
  addEventListener("blur", release);
  document.addEventListener("visibilitychange", release);

  return (isAllowed) => {
    for (const button of Object.values(buttons)) button.disabled = !isAllowed;
    if (!isAllowed) release();
  };
}
