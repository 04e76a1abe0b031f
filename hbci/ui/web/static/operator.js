// The operator's plots and lists.

import { $, element, label, setText, stroke, surface } from "./dom.js";

const STATES = ["disarmed", "idle", "validating", "commanding", "asleep", "faulted"];
const HISTORY = 120;
const DECIBELS = 40; // shown in the spectrum
const LANE = 14; // CSS pixels that a channel needs, so that its name stays clear of the next
const rhythms = [];
let drawnAt = null;

export function showOperator(state, warnings) {
  const { detail, recording } = state;
  $("record").hidden = !recording;
  $("record").ariaPressed = Boolean(recording?.on);
  setText($("record"), recording?.on ? "■ End recording" : "● Record");
  setText($("recording"), recording?.news ?? "");
  setText($("all-warnings"), warnings.join(" "));
  showMachine(state.machine);
  showDevice(state);
  const lines = [...detail.log].reverse();
  if ($("log").firstChild?.textContent !== lines[0]) $("log").replaceChildren(...lines.map((line) => element("li", "", line)));
  if (!detail.traces || detail.t === drawnAt) return;
  drawnAt = detail.t;
  const mains = detail.mains ? `mains ${detail.mains} Hz` : "no mains";
  setText($("stream"), detail.trouble ? `✕ ${detail.trouble}` : `${detail.rate?.toFixed(0) ?? "…"} Hz · ${mains} · ${detail.lost} lost`);
  setText($("verdict"), state.attention ? `✕ ${state.attention}` : "✓ commands may pass");
  drawTraces(detail);
  drawSpectrum(detail, state.targets);
  drawRhythms(detail);
}

function showMachine(current) {
  if (!$("machine").children.length) $("machine").append(...STATES.map((name) => element("li", "", name)));
  for (const item of $("machine").children) item.ariaCurrent = item.textContent === current ? "step" : null;
}

function showDevice({ detail, motion }) {
  const figures = {
    Link: detail.link,
    Speed: `${motion[0].toFixed(2)} m/s`,
    Turn: `${motion[1].toFixed(2)} rad/s`,
    Ahead: detail.clearance === null ? null : `${detail.clearance.toFixed(1)} m`,
    Battery: detail.battery === null ? null : `${detail.battery}%`,
  };
  const items = Object.entries(figures).filter(([, value]) => value !== null).map(([name, value]) => {
    const item = element("div");
    item.append(element("dt", "", name), element("dd", "", value));
    return item;
  });
  $("device").replaceChildren(...items);
}

function drawTraces({ traces, channels, faults, microvolts }) {
  $("eeg-card").style.minHeight = `${Math.max(120, 70 + LANE * traces.length)}px`;
  const { pen, width, height } = surface($("eeg"));
  const [left, right, lane] = [118, width - 62, height / traces.length];
  stroke(pen, [[right + 8, 2], [right + 8, lane + 2]], "ink", 2);
  label(pen, `${+(2 * microvolts).toPrecision(3)} µV`, right + 13, Math.max(7, lane / 2 + 2), "ink");
  traces.forEach((trace, row) => {
    const middle = lane * (row + 0.5);
    const fault = faults[row].match(/flat|railed|noisy|gap/)?.[0];
    label(pen, channels[row].slice(-7), 0, middle, "ink");
    label(pen, fault ? `✕ ${fault}` : "✓ good", 56, middle, fault ? "warn" : "good");
    const points = trace.map((value, index) => [left + ((right - left) * index) / (trace.length - 1), middle - (value * lane) / 2]);
    stroke(pen, points, fault ? "line" : "accent", 1);
  });
}

function drawSpectrum({ bins, decibels }, targets) {
  const { pen, width, height } = surface($("spectrum"));
  const lowest = 10 * Math.floor([...decibels].sort((a, b) => a - b)[decibels.length >> 1] / 10) - 10;
  const x = (freq) => 50 + ((width - 58) * (freq - bins[0])) / (bins.at(-1) - bins[0]);
  const y = (level) => 7 + (height - 25) * (1 - Math.min(Math.max(level - lowest, 0), DECIBELS) / DECIBELS);
  for (let freq = 10; freq < bins.at(-1); freq += width < 280 ? 20 : 10) label(pen, `${freq} Hz`, x(freq), height - 6, "dim", "center");
  for (let level = lowest; level <= lowest + DECIBELS; level += height < 110 ? 20 : 10) {
    label(pen, `${level} dB`, 44, y(level), "dim", "right");
    stroke(pen, [[48, y(level)], [width, y(level)]], "line");
  }
  for (const { freq } of targets) stroke(pen, [[x(freq), 0], [x(freq), y(lowest)]], "warn", 1, [3, 4]);
  stroke(pen, bins.map((freq, index) => [x(freq), y(decibels[index])]), "accent", 1.6);
}

function drawRhythms({ tbr, alpha }) {
  if (tbr !== null) rhythms.push([tbr, alpha]);
  if (rhythms.length > HISTORY) rhythms.shift();
  const { pen, width, height } = surface($("rhythms"));
  ["TBR", "Relative alpha"].forEach((name, row) => {
    const values = rhythms.map((pair) => pair[row]);
    const [most, bottom] = [Math.max(...values), (height / 2) * (row + 1) - 4];
    label(pen, name, 0, bottom - height / 4 - 4);
    label(pen, values.at(-1)?.toFixed(2) ?? "", 0, bottom - height / 4 + 11, "ink");
    stroke(pen, [[96, bottom], [width, bottom]], "line");
    const x = (index) => width - ((width - 96) * (values.length - 1 - index)) / HISTORY;
    stroke(pen, values.map((value, index) => [x(index), bottom - ((height / 2 - 8) * value) / most]), "accent", 1.6);
  });
}
