// The study's page: its set-up, instructions, breaks and pauses, and the frame loop.

import { $, element, setText } from "./dom.js";
import { Screen, refusal } from "./flicker.js";
import { settings } from "./memory.js";
import { Player } from "./player.js";
import { Scene, framesPerCycle, isLit } from "./scene.js";

const BEAT_EVERY = 0.1; // s
const FROZEN = 0.4; // s between two frames, which spoils a trial
const SETTLED = 600; // ms before a new screen heeds Space, which may be left over from the last one
const main = document.querySelector("main");
const scene = new Scene($("scene"));
const display = new Screen();
const audio = new AudioContext();
const sounds = [];
let socket, study, player, rate;
let state = { stage: "connecting", words: "Connecting…" };
let loading = "Loading the pictures and sounds…";
let [beatAt, stageAt, drawnAt, frames] = [0, 0, 0, 0];

function send(message) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ ...message, clock: performance.now() / 1000 }));
}

function connect() {
  socket = new WebSocket(new URL("socket", location.href).href.replace(/^http/, "ws"));
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.study) prepare(message.study);
    else show(message);
  };
  socket.onclose = () => {
    if (state.stage === "ended" && state.words !== "Saving…") return;
    if (state.stage !== "elsewhere") show({ stage: "lost", words: "hbci has ended, or the link is lost. Finished trials are kept: run the same command again, and open its new address." });
    setTimeout(connect, 1000);
  };
}

async function prepare(next) {
  const isFirst = !study;
  study = next;
  if (!isFirst) return;
  setText($("title"), study.title);
  setText($("welcome"), study.welcome);
  $("width").value = study.width ?? settings.get("screen width") ?? "";
  $("distance").value = study.distance;
  $("seizures").hidden = !study.freqs.length && !study.leds.length;
  setText($("stopping"), study.leds.length ? "Keep the LEDs' switch within reach." : "Esc stops the flicker.");
  try {
    for (const [number, kind] of study.materials.entries()) await load(kind, number);
    loading = "";
  } catch {
    loading = "A picture or a sound could not be read. Check the protocol's files, and reload.";
  }
}

async function load(kind, number) {
  if (kind === "sound") {
    sounds[number] = await audio.decodeAudioData(await (await fetch(`material/${number}`)).arrayBuffer());
    return;
  }
  const image = Object.assign(new Image(), { src: `material/${number}` });
  await image.decode();
  scene.pictures[number] = await createImageBitmap(image); // so that no frame waits for a drawing
}

function play(stimulus) {
  const node = new AudioBufferSourceNode(audio, { buffer: sounds[stimulus.material] });
  node.connect(new GainNode(audio, { gain: stimulus.volume })).connect(audio.destination);
  node.start(0, 0, stimulus.seconds ?? undefined);
  return { node, delay: (audio.baseLatency ?? 0) + (audio.outputLatency ?? 0) };
}

function ask(step) {
  $("ask").hidden = !step;
  if (!step) return;
  setText($("question"), step.say);
  const range = { number: ["number", 0, 9999], rating: ["number", 1, 9], text: ["text", "", ""] }[step.ask];
  Object.assign($("answer"), { value: "", type: range[0], min: range[1], max: range[2] });
  $("answer").focus();
}

// Why the stimuli cannot be shown, in a window of that size.
function obstacle(width, height) {
  const measured = display.measure();
  if (!measured) return "Measuring the screen…";
  rate = measured.rate;
  const unlocked = study.freqs.filter((freq) => !framesPerCycle(freq, rate));
  if (unlocked.length && refusal(unlocked, rate)) return refusal(unlocked, rate);
  const fullness = scene.fullness(study.reach, width, height);
  if (!(fullness <= 1)) return `The stimuli do not fit. Use the full screen, a larger one, or a distance of ${Math.floor(scene.distance / fullness)} cm or less.`;
  return "";
}

function judge() {
  if (!study) return;
  if (state.stage === "setup") {
    const isMeasured = $("width").validity.valid && $("distance").validity.valid;
    if (isMeasured) scene.measure($("width").valueAsNumber, $("distance").valueAsNumber);
    $("check").hidden = !isMeasured;
    $("ruler").style.width = `${(10 * scene.perCm) / devicePixelRatio}px`;
    const why = isMeasured ? obstacle(Math.max(screen.width, innerWidth), Math.max(screen.height, innerHeight)) || loading : "Measure the screen, so that sizes in degrees come out right.";
    const locked = study.freqs.filter((freq) => framesPerCycle(freq, rate) && Math.abs(rate / framesPerCycle(freq, rate) - freq) > 0.005);
    const notes = locked.map((freq) => `${freq} Hz will be ${(rate / framesPerCycle(freq, rate)).toFixed(2)} Hz, to keep to its frames.`);
    const leds = study.leds.length ? `Switch on the LEDs, at ${study.leds.join(", ")} Hz, where the outlines will be.` : "";
    setText($("screen"), [`This is ${study.who}.`, rate && `The screen refreshes at ${rate.toFixed(1)} Hz.`, ...notes, leds].filter(Boolean).join(" "));
    setText($("problem"), why);
    $("start").disabled = Boolean(why);
  } else if (["notice", "paused"].includes(state.stage)) {
    const why = obstacle() || (state.problem && `Waiting, because ${state.problem}.`);
    setText($("problem"), why);
    $("go").disabled = Boolean(why);
  } else {
    setText($("problem"), "");
    if (state.stage === "trial" && scene.fullness(study.reach) > 1) pause("small");
  }
}

function show(next) {
  if (state.stage === "pausing" && ["trial", "feedback"].includes(next.stage)) return; // it was already on its way
  if (next.stage !== state.stage) stageAt = performance.now();
  state = next;
  const { stage } = state;
  main.dataset.stage = stage;
  if (player?.trial.attempt !== state.trial?.attempt) {
    player?.stop();
    player = state.trial && new Player(state.trial, rate, { report: send, play, ask });
    if (player && document.hidden) pause("hidden");
  }
  const isShowing = ["trial", "feedback"].includes(stage);
  $("panel").hidden = isShowing;
  $("pause").hidden = !isShowing;
  $("setup").hidden = stage !== "setup";
  $("notice").hidden = !["notice", "paused"].includes(stage);
  $("status").hidden = state.total === undefined || stage === "ended";
  if (isShowing) return;
  const rest = state.rest ? `Take a break: ${Math.floor(state.rest / 60)}:${String(state.rest % 60).padStart(2, "0")}` : "";
  const words = {
    setup: state.done ? "Going on from the last finished trial." : "",
    notice: rest,
    paused: `Paused, because ${state.words}. An unfinished trial will begin again.`,
    elsewhere: "This study is open in another tab or window. Close that one to go on here.",
  };
  setText($("words"), words[stage] ?? state.words);
  setText($("instructions"), state.instructions ?? "");
  $("go").firstChild.textContent = rest ? "Skip the break " : "Go on ";
  $("go").lastChild.hidden = Boolean(rest);
  if ($("status").hidden) return;
  Object.assign($("progress"), { max: state.total, value: state.done });
  setText($("count"), `${state.done} of ${state.total} trials done`);
  const channels = Object.entries(state.channels).map(([name, fault]) => element("li", fault && "bad", fault ? `${name} ${fault}` : `${name} ✓`));
  $("channels").replaceChildren(...channels);
  judge();
}

// The flicker stops here and now, whatever the link does.
function pause(why) {
  if (!["trial", "feedback"].includes(state.stage)) return;
  send({ type: "pause", why });
  show({ stage: "pausing", words: "Pausing…" });
}

function frame(milliseconds) {
  requestAnimationFrame(frame);
  const now = milliseconds / 1000;
  display.frame(milliseconds);
  frames++;
  if (state.stage === "trial" && now - drawnAt > FROZEN) pause("frozen");
  drawnAt = now;
  if (["trial", "feedback"].includes(state.stage)) {
    const { shown, flashes } = player?.frame(now) ?? { shown: [] };
    scene.clear();
    for (const stimulus of study.always) if (!stimulus.freq || stimulus.led || isLit(stimulus.freq, rate, now, frames)) scene.draw(stimulus);
    for (const stimulus of shown) scene.draw(stimulus);
    if (state.stage === "feedback") scene.draw({ kind: "text", text: state.words, x: 0, y: 0, size: 1, colour: "white" });
    if (flashes && study.photodiode) scene.flash();
  }
  if (now - beatAt >= BEAT_EVERY) {
    beatAt = now;
    send({ type: "beat" });
    judge();
  }
}

const fillScreen = () => (document.fullscreenElement ? null : document.documentElement.requestFullscreen?.().catch(() => {}));

$("setup").onsubmit = async (event) => {
  event.preventDefault();
  settings.set("screen width", $("width").valueAsNumber);
  audio.resume();
  navigator.wakeLock?.request("screen").catch(() => {});
  await fillScreen();
  send({ type: "set up", width: $("width").valueAsNumber, distance: $("distance").valueAsNumber, refresh: rate });
};
$("go").onclick = async () => {
  $("go").blur();
  await fillScreen();
  send({ type: "go on" });
};
$("ask").onsubmit = (event) => {
  event.preventDefault();
  player?.press($("answer").type === "number" ? String($("answer").valueAsNumber) : $("answer").value, event.timeStamp / 1000);
};
$("pause").onclick = () => pause("asked");
document.onfullscreenchange = () => document.fullscreenElement || pause("asked"); // Esc does this, and is not passed on
document.onvisibilitychange = () => document.hidden && pause("hidden");
addEventListener("keydown", (event) => {
  const keys = player?.step?.keys ?? {};
  if (event.key === "Escape") pause("asked");
  else if (Object.hasOwn(keys, event.code) && !player.step.ask) {
    event.preventDefault();
    if (!event.repeat) player.press(keys[event.code], event.timeStamp / 1000);
  } else if (event.code === "Space" && !$("notice").hidden) {
    event.preventDefault();
    if (!event.repeat && !state.rest && performance.now() - stageAt > SETTLED) $("go").click();
  }
});
connect();
requestAnimationFrame(frame);
