// The middle of the stage: the way ahead, the typed text, and what is happening.

import { showReadiness } from "./carer.js";
import { $, element, setText } from "./dom.js";
import { drawSeat } from "./seat.js";
import { showWay } from "./way.js";
import { say } from "./words.js";

function prompt({ calibration, guidedRest, sign, motion, cue, way, screen, alarm, trials, places }) {
  if (calibration) return calibration.prompt;
  if (screen.name === "travel") return `${screen.going} ${places?.seconds ? say("About {seconds} s.", places) : ""}`;
  // A rest gives way to a call for help, until it stops waiting for the last selection.
  const isCalling = screen.steps[0] > 1 && (guidedRest?.waits || guidedRest?.refused);
  if (guidedRest && !isCalling && !alarm) return guidedRest.refused ? "" : `${say("Look here")} · ${guidedRest.left} s\n+`;
  if (sign?.reason && screen.name !== "stopped") return `✕ ${say("held back: {why}", { why: sign.reason })}`;
  if (screen.name === "drive" && sign && !screen.scanning) return `✓ ${screen.faces[sign.target].label}`;
  if (screen.name === "drive") return way?.words || (motion.some(Boolean) ? say("moving") : screen.news || cue);
  if (screen.name === "settling") return say("Look here for a moment");
  if (screen.news) return screen.news;
  if (screen.lookAway !== null && !trials) return say("To choose the same target again, look here until this goes");
  return say(alarm ? "The alarm is on" : screen.name === "rest" ? "Resting" : "");
}

function showSteps([done, needed], isShown) {
  $("steps").hidden = !needed || !isShown;
  const words = `${done} of ${needed} steps`;
  if ($("steps").ariaLabel === words) return;
  $("steps").ariaLabel = words;
  $("steps").replaceChildren(...Array.from({ length: needed }, (_, step) => element("i", step < done ? "done" : "")));
}

// With one or two targets, the choices that take turns, so that the rider can read them without looking at a light.
function showChoices(scanning) {
  $("choices").hidden = !(scanning?.choices.length > 1);
  if (!scanning || $("choices").dataset.shown === JSON.stringify(scanning)) return;
  $("choices").dataset.shown = JSON.stringify(scanning);
  const summary = (keys) => (keys.length > 5 ? [...keys.slice(0, 2), ["", "…"], ...keys.slice(-2)] : keys).map(([, text]) => text).join(" ");
  const items = scanning.choices.map(({ label, keys }) => element("li", "", keys ? summary(keys) : label));
  items[scanning.turn]?.setAttribute("aria-current", "true");
  $("choices").replaceChildren(...items);
}

export function showCentre(state, warnings) {
  const { screen, camera, demo, calibration, guidedRest } = state;
  const isTyping = screen.spelling && screen.name !== "rest";
  const showsWay = state.drives && !isTyping && !guidedRest && screen.name !== "rest";
  const hasPicture = showsWay && Boolean(camera || demo);
  Object.assign($("centre").dataset, { picture: hasPicture, typing: isTyping, frozen: Boolean(hasPicture && camera?.problem) });
  if (hasPicture && !camera) drawSeat($("picture"), demo, state.way?.path ?? []);
  showWay(showsWay ? state.way : null);
  $("gauges").hidden = !showsWay || Boolean(state.cue);
  setText($("speed"), `${Math.abs(state.motion[0]).toFixed(2)} m/s`);
  setText($("setup"), screen.setup + (screen.reversing ? `, ${say("reversing")}` : ""));
  setText($("frozen"), hasPicture && camera?.problem ? camera.problem.replace(/^./, (first) => first.toUpperCase()) : "");
  $("text").hidden = !isTyping;
  setText($("typed"), state.text);
  setText($("warnings"), warnings.join(" "));
  const isBare = screen.name === "drive" && !hasPicture && !state.way;
  setText($("prompt"), prompt(state) || (isBare ? "+" : ""));
  showSteps(screen.steps, screen.name !== "disarmed" || (screen.open && (!guidedRest || screen.steps[0] > 1)));
  showChoices(screen.scanning);
  showReadiness(guidedRest || screen.open || calibration?.report ? null : state.readiness);
  const task = calibration ?? (guidedRest?.refused ? null : guidedRest);
  $("progress").hidden = !task;
  if (task) $("progress").value = task.done;
  $("refused").hidden = !guidedRest?.refused;
  $("prompt").classList.toggle("cross", $("prompt").textContent.endsWith("+"));
}
