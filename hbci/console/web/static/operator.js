// The operator's plots and lists.

import { $, element, label, setText, stroke, surface } from "./dom.js";

const STATES = ["disarmed", "idle", "validating", "commanding", "asleep", "faulted"];
const HISTORY = 120;
const rhythms = [];
let drawnAt = null;

export function showOperator(state) {
  const { detail } = state;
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

function drawTraces({ traces, channels, faults }) {
  const { pen, width, height } = surface($("eeg"));
  const [left, lane] = [118, height / traces.length];
  traces.forEach((trace, row) => {
    const middle = lane * (row + 0.5);
    const fault = faults[row].match(/flat|railed|noisy|gap/)?.[0];
    label(pen, channels[row].slice(-7), 0, middle, "ink");
    label(pen, fault ? `✕ ${fault}` : "✓ good", 56, middle, fault ? "warn" : "good");
    const points = trace.map((value, index) => [left + ((width - left) * index) / (trace.length - 1), middle - (value * lane) / 5]);
    stroke(pen, points, fault ? "line" : "accent", 1);
  });
}

function drawSpectrum({ bins, decibels }, targets) {
  const { pen, width, height } = surface($("spectrum"));
  const x = (freq) => 8 + ((width - 16) * (freq - bins[0])) / (bins.at(-1) - bins[0]);
  const y = (level) => (height - 18) * (1 - (Math.min(Math.max(level, -12), 24) + 12) / 36);
  for (let freq = 10; freq < bins.at(-1); freq += 10) label(pen, `${freq} Hz`, x(freq), height - 6, "dim", "center");
  stroke(pen, [[0, y(-12)], [width, y(-12)]], "line");
  for (const { freq } of targets) stroke(pen, [[x(freq), 0], [x(freq), y(-12)]], "warn", 1, [3, 4]);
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
