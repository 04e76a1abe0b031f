// Connects the page to hbci, and runs the frame loop.

import { Demo } from "./demo.js";
import { $, element, icon, setText } from "./dom.js";
import { Screen, refusal } from "./flicker.js";
import { Link } from "./link.js";
import { showOperator } from "./operator.js";
import { Stage } from "./stage.js";
import { Voice } from "./voice.js";
import { showWay } from "./way.js";

const BEAT_EVERY = 100; // ms
const OTHER_STOP = "Use the vehicle's own switch";
const link = new Link({
  onState: show,
  onSilence: () => showBanner("no link", `hbci is not answering, so STOP may not work. ${OTHER_STOP}.`),
  onClose: closed,
  onStop: (heard) => (heard ? showBanner("stopped", "emergency stop. Reload to go on.") : showBanner("no link", `STOP did not reach hbci. ${OTHER_STOP}.`)),
});
const send = (message) => link.send(message);
const main = document.querySelector("main");
const screen = new Screen();
const demo = new Demo(send);
const stage = new Stage((index) => demo.look(index));
const voice = new Voice();
let state = null;
let accepted = false;
let flickering = false;
let trial = { number: null, onset: 0 };
let beatAt = -Infinity;
let obstacle = "Measuring the screen…"; // why flicker cannot start

function setFlicker(on) {
  flickering = on && accepted && !obstacle;
  if (!flickering) stage.paint(null);
  if ($("flicker").ariaPressed !== String(flickering)) {
    $("flicker").ariaPressed = flickering;
    setText($("flicker"), flickering ? "Stop flicker (Esc)" : "Start flicker");
    beat();
  }
}

function beat() {
  if (document.hidden) return;
  const targets = flickering ? stage.unusable() : "";
  send({ type: "beat", flicker: flickering, targets, detail: main.dataset.view === "operator", clock: performance.now() / 1000 });
}

// A phase-coded trial starts on the first frame after hbci asks, and hbci is told when that was.
function sinceOnset(now) {
  if (!state.trials || state.trials.steady) return now;
  const { number } = state.trials;
  if (number !== trial.number) {
    trial = { number, onset: now };
    $("photodiode").style.background = number === null ? "" : "#fff";
    if (number !== null) send({ type: "onset", trial: number, clock: now });
  }
  return number === null ? null : now - trial.onset;
}

// The heartbeat comes from here, so that it ends whenever the flicker does.
function frame(now) {
  requestAnimationFrame(frame);
  screen.frame(now);
  if (flickering) stage.paint(sinceOnset(now / 1000), $("contrast").value / 100);
  if (now - beatAt >= BEAT_EVERY) {
    beatAt = now;
    judgeScreen();
    beat();
  }
}

function judgeScreen() {
  const measured = screen.measure();
  if (!state) obstacle = "Not connected.";
  else if (state.flickerElsewhere) obstacle = "Another page is showing the targets.";
  else if (state.calibration?.report) obstacle = "Calibration is over.";
  else obstacle = measured ? refusal(stage.targets.map((target) => target.freq), measured.rate) : "Measuring the screen…";
  if (obstacle) setFlicker(false);
  $("flicker").disabled = Boolean(obstacle);
  const advice = measured?.dropped > 0.05 ? "; close other programs" : "";
  setText($("screen"), obstacle || `Screen ${measured.rate.toFixed(1)} Hz · ${(100 * measured.dropped).toFixed(0)}% of frames dropped${advice}${state.trials?.note ? ` · ${state.trials.note}` : ""}`);
}

function showBanner(name, why) {
  if ($("banner").dataset.state !== name) $("state-icon").replaceChildren(icon(["stopped", "no link"].includes(name) ? "stop" : name));
  $("banner").dataset.state = name;
  setText($("state"), name.toUpperCase());
  setText($("state-why"), why);
}

function showCautions(cautions) {
  $("cautions").hidden = !cautions.length;
  if ($("cautions").textContent !== cautions.join("")) $("cautions").replaceChildren(...cautions.map((text) => element("li", "", text)));
}

function banner({ machine, fault, refusal, heldBack, wake, calibration, speller }) {
  if (calibration?.report) return ["disarmed", "Calibration is over."];
  const cannot = refusal && refusal !== fault ? `Cannot arm: ${refusal}.` : "";
  if (machine === "faulted") return ["stopped", `${fault}. ${cannot || "Arm to go on."}`];
  if (machine === "disarmed") return ["disarmed", cannot || (calibration ? "Start the flicker, then arm to begin." : "Nothing will move.")];
  if (machine === "asleep") return ["asleep", `To wake, look at ${wake.join(", then ")}.`];
  return ["armed", heldBack ? `Paused: ${heldBack}` : calibration ? "Calibrating; nothing will move." : speller ? "Spelling; nothing will move." : "Look at a target to command it."];
}

function prompt({ calibration, sign, motion, speller, cue, way }) {
  if (calibration) return calibration.prompt;
  if (speller) return sign?.reason ? `✕ held back: ${sign.reason}` : "";
  if (sign) return sign.reason ? `✕ ${sign.command} held back\n${sign.reason}` : `✓ ${sign.command} sent`;
  if (way?.words) return way.words;
  return motion.some(Boolean) ? "moving" : cue || "+";
}

// Someone whose eyes are closed needs to hear that the cue has changed.
function beep() {
  const audio = (beep.audio ??= new AudioContext());
  const tone = new OscillatorNode(audio, { frequency: 660 });
  tone.connect(new GainNode(audio, { gain: 0.15 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.25);
}

function show(next) {
  if (state?.calibration?.condition === "closed" && next.calibration.condition !== "closed") beep();
  state = next;
  const armed = !["disarmed", "faulted"].includes(state.machine);
  showBanner(...banner(state));
  showCautions(state.cautions);
  stage.show(state);
  showWay(state.speller ? null : state.way);
  setText($("prompt"), prompt(state));
  $("arm").disabled = armed || !state.inControl;
  $("disarm").disabled = !armed;
  $("take").hidden = state.inControl;
  $("flicker-controls").hidden = !state.onScreen;
  $("demo").hidden = !state.demo;
  $("text").hidden = !state.speller;
  $("progress").hidden = !state.calibration;
  $("report").hidden = !state.calibration?.report;
  $("speaking").hidden = !state.speller;
  $("photodiode").hidden = !state.trials?.photodiode;
  if (state.speller) {
    setText($("text"), `${state.speller.text.slice(-60)}▏`);
    voice.follow(state.speller.text, $("speak").checked && state.inControl);
  }
  if (state.calibration) {
    $("progress").value = state.calibration.done;
    setText($("report"), state.calibration.report);
  }
  if (state.demo) demo.show(state);
  if (state.detail) showOperator(state);
}

function closed() {
  if (!state?.calibration?.report) showBanner("no link", `hbci has ended or the link is lost, so STOP may not work. ${OTHER_STOP}, or reload.`);
  state = null;
  setFlicker(false);
  $("arm").disabled = $("disarm").disabled = true;
}

// On the way down, since a finger that slides, lingers or is not the only one makes no click. Enter makes only a click.
$("stop").onpointerdown = $("stop").onclick = () => link.stop();
for (const type of ["arm", "disarm", "take"]) $(type).onclick = () => send({ type });
for (const view of ["rider", "operator"]) {
  $(`show-${view}`).onclick = () => {
    main.dataset.view = view;
    for (const button of document.querySelectorAll("nav button")) button.ariaPressed = button.id === `show-${view}`;
  };
}
// Never a modal dialog, which would put STOP out of reach.
$("flicker").onclick = () => (accepted ? setFlicker(!flickering) : $("notice").show());
$("accept").onclick = () => {
  accepted = true;
  setFlicker(true);
};
$("size").oninput = () => $("stage").style.setProperty("--size", $("size").value / 100);

// Space must never also press whichever button has the focus; that could be Arm.
addEventListener("keyup", (event) => event.code === "Space" && event.preventDefault(), true);
addEventListener("keydown", (event) => {
  if (event.code === "Space") event.preventDefault();
  if (event.key === "Escape") {
    setFlicker(false);
    $("notice").close();
  }
  if ((event.code === "Space" || event.key === "Escape") && !event.repeat) link.stop();
}, true);
document.addEventListener("visibilitychange", () => {
  if (!document.hidden) return;
  send({ type: "hidden" });
  setFlicker(false);
});
requestAnimationFrame(frame);
