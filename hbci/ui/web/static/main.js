// Connects the page to hbci, and runs the frame loop.

import { Camera } from "./camera.js";
import { showWaiting } from "./carer.js";
import { showCentre } from "./centre.js";
import { Demo } from "./demo.js";
import { $, setText } from "./dom.js";
import { Screen, refusal } from "./flicker.js";
import { offerJog } from "./jog.js";
import { Link } from "./link.js";
import { remember, thisTab } from "./memory.js";
import { showOperator } from "./operator.js";
import { Places } from "./places.js";
import { Sounds } from "./sounds.js";
import { Stage } from "./stage.js";
import { showAlarm, showBanner, showStatus } from "./status.js";
import { Voice } from "./voice.js";
import { say, useCatalogue } from "./words.js";

const BEAT_EVERY = 100; // ms
const STRANDED_AFTER = 3000; // ms more without a word from hbci
const QUITS_WITHIN = 15000; // ms
const LINK_LOST = { notice: "The rider needs a helper: hbci is not answering", spoken: "I have stopped, and I need help to go on." };
const link = new Link({
  onState: show,
  onSilence: silent,
  onClose: closed,
  onStop: (heard) => (heard ? showBanner("stopped", say("emergency stop. Reload to go on.")) : showNoLink("STOP did not reach hbci.")),
});
const send = (message) => link.send(message);
const main = document.querySelector("main");
const screen = new Screen();
const demo = new Demo(send);
const stage = new Stage((index) => demo.look(index));
const voice = new Voice();
const sounds = new Sounds(voice);
const camera = new Camera();
const places = new Places(send);
const allowJog = offerJog(send);
let state = null;
let drives = true;
let accepted = thisTab.get("accepted") === true;
let wanted = thisTab.get("flicker") === true; // it comes back by itself once the page can be seen again
let flickering = false;
let alarm = null;
let stranding; // the timer that runs while hbci is silent
let trial = { number: null, onset: 0 };
let [beatAt, quitAt] = [-Infinity, -Infinity];
let obstacle = "Measuring the screen…"; // why flicker cannot start

function wantFlicker(on) {
  thisTab.set("flicker", (wanted = on));
  updateFlicker();
}

function updateFlicker() {
  flickering = wanted && accepted && !obstacle && !document.hidden;
  if (!flickering) stage.paint(null);
  setText($("flicker"), say(flickering ? "Stop flicker (Esc)" : "Start flicker"));
  if ($("flicker").ariaPressed !== String(flickering)) {
    $("flicker").ariaPressed = flickering;
    beat();
  }
}

function beat() {
  if (document.hidden) return;
  const targets = flickering ? stage.unusable() : "";
  send({ type: "beat", flicker: flickering, targets, picture: camera.drawn, detail: main.dataset.view === "operator", clock: performance.now() / 1000 });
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
  updateFlicker();
  $("flicker").disabled = Boolean(obstacle);
  const advice = measured?.dropped > 0.05 ? `; ${say("close other programs")}` : "";
  setText($("screen"), say(obstacle) || `${say("Screen {rate} Hz · {share}% of frames dropped", { rate: measured.rate.toFixed(1), share: (100 * measured.dropped).toFixed(0) })}${advice}${state.trials?.note ? ` · ${state.trials.note}` : ""}`);
}

// What would keep the rider from being heard, or from seeing.
function warnings(isUrgentOnly) {
  const needsVoice = state.speaks && (!isUrgentOnly || state.screen.spelling || state.screen.name === "disarmed");
  const needsSound = !isUrgentOnly || flickering || state.alarm;
  return [
    needsVoice && voice.isMissing && say("This browser has no voice, so nothing will be spoken."),
    !isUrgentOnly && needsVoice && voice.isMissing && "On Linux, install speech-dispatcher and espeak-ng, and use Firefox or start Chrome with --enable-speech-dispatcher.",
    needsVoice && voice.isForeign && say("This computer has no voice for this language."),
    needsSound && sounds.isBlocked && say("Sound is off until someone touches this page."),
    camera.refusal,
    state.demo?.notice,
  ].filter(Boolean);
}

function sound(before, isRiders) {
  voice.follow(state.said, $("speak").checked && isRiders);
  // Someone whose eyes are closed needs to hear that the cue has changed.
  if (before?.calibration?.condition === "closed" && state.calibration.condition !== "closed") sounds.cue();
  if (!before || !isRiders || !$("sounds").checked || state.calibration) return;
  if (state.sign && !state.sign.reason && state.sign.t !== before.sign?.t) sounds.confirm(state.sign.target);
  if ((state.fault && !before.fault) || (before.screen.name === "travel" && state.screen.name === "menu")) sounds.stopped();
}

// It has no words while hidden, so that the banner's text begins with the state.
function offerSkip(isOffered) {
  $("skip").hidden = !isOffered;
  setText($("skip"), isOffered ? say("Skip and arm") : "");
}

function show(next) {
  if (next.catalogue) useCatalogue(next.catalogue);
  showWaiting(next.waiting ? next : null);
  if (next.waiting) {
    forgetRun();
    clearTimeout(stranding);
    showBanner("waiting", say("Nothing will move."));
    showAlarm((alarm = next.alarm));
    return;
  }
  const before = state;
  state = next;
  drives = state.drives;
  clearTimeout(stranding);
  showAlarm((alarm = state.alarm));
  const armed = state.standing === "armed";
  const isResting = state.guidedRest?.refused === false;
  const isRiders = flickering || (state.inControl && !state.flickerElsewhere);
  if (state.camera && (isRiders || !state.camera.own)) camera.start(state.camera);
  showStatus(state);
  for (const id of ["arm", "skip", "repeat", "overrule"]) $(id).disabled = armed || !state.inControl;
  $("disarm").disabled = ["disarmed", "stranded"].includes(state.standing) && !isResting;
  offerSkip(isResting);
  $("take").hidden = state.inControl;
  $("flicker-controls").dataset.leds = !state.onScreen;
  $("demo").hidden = !state.demo;
  $("report").hidden = !state.calibration?.report;
  $("speaking").hidden = !state.speaks;
  $("days-card").hidden = !state.hasLogs;
  Object.assign($("quit"), { hidden: !state.canQuit, disabled: armed });
  $("jogging").hidden = !state.drives;
  $("photodiode").hidden = !state.trials?.photodiode;
  allowJog(armed && state.inControl);
  setText($("jog-note"), !state.inControl ? "Stop, then take control, to steer." : armed ? "Hold a button or an arrow key." : "Arm to steer.");
  stage.show(state);
  showCentre(state, warnings(true));
  places.show(state);
  sound(before, isRiders);
  if (state.calibration) setText($("report"), state.calibration.report);
  if (state.demo) demo.show(state);
  if (state.detail) showOperator(state, warnings(false));
}

// With hbci gone, only the page is left to call someone.
function strand() {
  if (state && !state.demo && !state.calibration && state.standing !== "disarmed") showAlarm((alarm ??= { notice: say(LINK_LOST.notice), spoken: say(LINK_LOST.spoken) }));
}

function showNoLink(why) {
  showBanner("no link", drives ? `${say(why)} ${say("Use the vehicle's own switch.")}` : say(why));
}

function silent() {
  showNoLink("hbci is not answering, so STOP may not work.");
  stranding = setTimeout(strand, STRANDED_AFTER);
}

function closed() {
  const hasQuit = performance.now() - quitAt < QUITS_WITHIN && state?.standing !== "armed";
  if (hasQuit) showBanner("disarmed", say("hbci has been closed."));
  else if (!state?.calibration?.report) showNoLink("hbci has ended or the link is lost, so STOP may not work.");
  if (!hasQuit) strand();
  showWaiting(null);
  forgetRun();
}

function forgetRun() {
  voice.follow(null);
  if (state) {
    // Nothing that was going on is known to go on.
    const screen = { ...state.screen, name: "disarmed", news: "", open: false, lookAway: null };
    const calibration = state.calibration && { ...state.calibration, prompt: state.calibration.report ? "" : say("The calibration has ended early."), target: null };
    const ended = { ...state, screen, calibration, guidedRest: null, motion: [0, 0], levels: [], way: null, sign: null, alarm: null, cue: "", recording: null, readiness: null };
    stage.show(ended);
    showCentre(ended, []);
    places.show({ ...ended, places: null });
    if (ended.detail) showOperator({ ...ended, machine: "", detail: { ...ended.detail, link: "unknown" } }, []);
  }
  state = null;
  obstacle = "Not connected.";
  updateFlicker();
  allowJog(false);
  $("arm").disabled = $("disarm").disabled = true;
  offerSkip(false);
}

function setView(view) {
  thisTab.set("view", (main.dataset.view = view));
  for (const button of document.querySelectorAll("nav button")) button.ariaPressed = button.id === `show-${view}`;
}

// A browser drops the lock whenever the page is hidden, and gives none to a page from another computer.
const keepScreenOn = () => navigator.wakeLock?.request("screen").catch(() => {});

// On the way down, since a finger that slides, lingers or is not the only one makes no click. Enter makes only a click.
$("stop").onpointerdown = $("stop").onclick = () => link.stop();
for (const type of ["arm", "disarm", "take", "skip", "overrule"]) $(type).onclick = () => send({ type });
$("give-up").onclick = $("quit").onclick = () => send({ type: "quit" }) && (quitAt = performance.now());
$("repeat").onclick = $("arm").onclick;
$("acknowledge").onclick = () => {
  send({ type: "acknowledge" });
  showAlarm((alarm = null));
};
setInterval(() => sounds.alarm(alarm), 200); // a clock of its own, so that it goes on if hbci does not
$("record").onclick = () => send({ type: "record", on: !state?.recording?.on });
for (const view of ["rider", "operator"]) $(`show-${view}`).onclick = () => setView(view);
// Never a modal dialog, which would put STOP out of reach.
$("flicker").onclick = () => (accepted ? wantFlicker(!flickering) : $("notice").show());
$("accept").onclick = () => {
  $("notice").close(); // first, since it covers the targets
  thisTab.set("accepted", (accepted = true));
  wantFlicker(true);
};
for (const id of ["size", "contrast", "speak", "sounds"]) remember($(id));
$("size").oninput = () => stage.arrange();
$("full").hidden = !document.fullscreenEnabled;
$("full").onclick = () => (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen());
document.onfullscreenchange = () => ($("full").ariaPressed = Boolean(document.fullscreenElement));

// Space must never also press whichever button has the focus; that could be Arm.
const isTyping = (event) => event.target.type === "text" && state && state.standing !== "armed" && event.code === "Space";
addEventListener("keyup", (event) => event.code === "Space" && !isTyping(event) && event.preventDefault(), true);
addEventListener("keydown", (event) => {
  if (isTyping(event)) return;
  if (event.code === "Space") event.preventDefault();
  if (event.key === "Escape") {
    wantFlicker(false);
    $("notice").close();
  }
  if ((event.code === "Space" || event.key === "Escape") && !event.repeat) link.stop();
}, true);
document.addEventListener("visibilitychange", () => {
  if (document.hidden) send({ type: "hidden" });
  else keepScreenOn();
  updateFlicker();
});
setView(thisTab.get("view") === "operator" ? "operator" : "rider");
keepScreenOn();
requestAnimationFrame(frame);
