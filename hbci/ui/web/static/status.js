// The strip under the buttons: the state, and beside it any alarm or cautions.

import { $, element, fitText, icon, setText } from "./dom.js";
import { say } from "./words.js";

const ICONS = { stopped: "stop", "no link": "stop", paused: "disarmed", waiting: "disarmed" };

export function showBanner(name, why) {
  if ($("banner").dataset.state !== name) $("state-icon").replaceChildren(icon(ICONS[name] ?? name));
  $("banner").dataset.state = name;
  setText($("state"), say(name).toUpperCase());
  if (setText($("state-why"), why)) fitText($("state-why"));
}

function banner({ machine, fault, refusal, heldBack, advice, calibration, guidedRest, screen, camera }) {
  if (calibration?.report) return ["disarmed", say("Calibration is over.")];
  const cannot = refusal && say(machine === "faulted" && refusal === fault ? "Cannot arm yet." : "Cannot arm: {why}.", { why: refusal });
  if (machine === "faulted") return ["stopped", `${fault}. ${cannot || advice}`];
  if (machine === "disarmed") return ["disarmed", cannot || guidedRest?.advice || (calibration ? say("Start the flicker, then arm to begin.") : advice)];
  if (screen.name === "rest") return ["asleep", advice];
  if (heldBack && (["drive", "travel"].includes(screen.name) || heldBack !== camera?.problem)) return ["paused", heldBack];
  return ["armed", calibration ? say("Calibrating; nothing will move.") : advice];
}

export function showAlarm(alarm) {
  $("alarm").hidden = !alarm;
  if (setText($("alarm-why"), alarm?.notice ?? "")) fitText($("alarm-why"));
}

export function showStatus(state) {
  const { cautions } = state;
  $("cautions").hidden = !cautions.length;
  if ($("cautions").textContent !== cautions.join("")) $("cautions").replaceChildren(...cautions.map((text) => element("li", "", text)));
  showBanner(...banner(state));
}

const refit = new ResizeObserver(() => [$("state-why"), $("alarm-why")].forEach(fitText));
refit.observe($("banner"));
