// Connects the page to hbci, and runs the frame loop.

import { Demo } from "./demo.js";
import { $, icon, setText } from "./dom.js";
import { Screen, refusal } from "./flicker.js";
import { showOperator } from "./operator.js";
import { Stage } from "./stage.js";

const BEAT_EVERY = 100; // ms
const socket = new WebSocket(new URL("socket", location.href).href.replace(/^http/, "ws"));
const send = (message) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(message));
const main = document.querySelector("main");
const screen = new Screen();
const demo = new Demo(send);
const stage = new Stage((index) => demo.look(index));
let state = null;
let accepted = false;
let flickering = false;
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
  if (!document.hidden) send({ type: "beat", flicker: flickering, detail: main.dataset.view === "operator" });
}

// The heartbeat comes from here, so that it ends whenever the flicker does.
function frame(now) {
  requestAnimationFrame(frame);
  screen.frame(now);
  if (flickering) stage.paint(now / 1000, $("contrast").value / 100);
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
  setText($("screen"), obstacle || `Screen ${measured.rate.toFixed(1)} Hz · ${(100 * measured.dropped).toFixed(0)}% of frames dropped${advice}`);
}

function showBanner(name, why) {
  if ($("banner").dataset.state !== name) $("state-icon").replaceChildren(icon(name === "stopped" ? "stop" : name));
  $("banner").dataset.state = name;
  setText($("state"), name.toUpperCase());
  setText($("state-why"), why);
}

function banner({ machine, fault, refusal, heldBack, wake, calibration }) {
  if (calibration?.report) return ["disarmed", "Calibration is over."];
  const cannot = refusal && refusal !== fault ? `Cannot arm: ${refusal}.` : "";
  if (machine === "faulted") return ["stopped", `${fault}. ${cannot || "Arm to go on."}`];
  if (machine === "disarmed") return ["disarmed", cannot || (calibration ? "Start the flicker, then arm to begin." : "Nothing will move.")];
  if (machine === "asleep") return ["asleep", `To wake, look at ${wake.join(", then ")}.`];
  return ["armed", heldBack ? `Paused: ${heldBack}` : calibration ? "Calibrating; nothing will move." : "Look at a target to command it."];
}

function prompt({ calibration, sign, motion }) {
  if (calibration) return calibration.prompt;
  if (sign) return sign.reason ? `✕ ${sign.command} held back\n${sign.reason}` : `✓ ${sign.command} sent`;
  return motion.some(Boolean) ? "moving" : "+";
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
  stage.show(state);
  setText($("prompt"), prompt(state));
  $("arm").disabled = armed || !state.inControl;
  $("disarm").disabled = !armed;
  $("take").hidden = state.inControl;
  $("flicker-controls").hidden = !state.onScreen;
  $("demo").hidden = !state.demo;
  $("text").hidden = !state.speller;
  $("progress").hidden = !state.calibration;
  $("report").hidden = !state.calibration?.report;
  if (state.speller) setText($("text"), `${state.speller.text.slice(-60)}▏`);
  if (state.calibration) {
    $("progress").value = state.calibration.done;
    setText($("report"), state.calibration.report);
  }
  if (state.demo) demo.show(state.demo, state.inControl);
  if (state.detail) showOperator(state);
}

socket.onmessage = ({ data }) => show(JSON.parse(data));
socket.onclose = () => {
  if (!state?.calibration?.report) showBanner("stopped", "hbci has ended, or the connection was lost. Reload to try again.");
  state = null;
  setFlicker(false);
  $("arm").disabled = $("disarm").disabled = true;
};

for (const type of ["stop", "arm", "disarm", "take"]) $(type).onclick = () => send({ type });
for (const view of ["rider", "operator"]) {
  $(`show-${view}`).onclick = () => {
    main.dataset.view = view;
    for (const button of document.querySelectorAll("nav button")) button.ariaPressed = button.id === `show-${view}`;
  };
}
$("flicker").onclick = () => (accepted ? setFlicker(!flickering) : $("notice").showModal());
$("accept").onclick = () => {
  accepted = true;
  setFlicker(true);
};
$("size").oninput = () => $("stage").style.setProperty("--size", $("size").value / 100);

// Space must never also press whichever button has the focus; that could be Arm.
addEventListener("keyup", (event) => event.code === "Space" && event.preventDefault(), true);
addEventListener("keydown", (event) => {
  if (event.code === "Escape") setFlicker(false);
  if (event.code !== "Space") return;
  event.preventDefault();
  if (!event.repeat) send({ type: "stop" });
}, true);
document.addEventListener("visibilitychange", () => {
  if (!document.hidden) return;
  send({ type: "hidden" });
  setFlicker(false);
});
requestAnimationFrame(frame);
