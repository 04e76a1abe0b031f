// The targets. Labels and feedback stay outside each flickering patch, and never move one.

import { $, element, fitText, icon } from "./dom.js";
import { grey } from "./flicker.js";
import { MANY, arrange } from "./layout.js";
import { say } from "./words.js";

const SMALLEST = 32; // CSS pixels, which is about 0.7° of visual angle
const PROBES = [[0.5, 0.5], [0.1, 0.1], [0.9, 0.1], [0.1, 0.9], [0.9, 0.9]]; // shares of a patch's side
const RESTING = 0.6; // of its usual side, for the one target that is lit during a rest

function place(node, [left, top, width, height]) {
  for (const [name, value] of Object.entries({ left, top, width, height })) node.style[name] = `${value}px`;
}

export class Stage {
  targets = [];
  #views = [];
  #run = null;
  #arranged = "";
  #side = 0;

  constructor(onGaze) {
    this.onGaze = onGaze;
    new ResizeObserver(() => this.arrange()).observe($("stage"));
  }

  show(state) {
    const { sign, calibration, guidedRest, screen, targets, drives, speaks } = state;
    this.#run = { commands: targets.map((target) => (screen.scanning ? "" : target.command)), order: screen.order, drives, speaks };
    if (JSON.stringify(targets) !== JSON.stringify(this.targets)) this.#build(targets);
    this.arrange();
    const isResting = screen.name === "rest" && !screen.open;
    this.#views.forEach((view, index) => {
      // A search shows one frequency at a time.
      const face = calibration?.alone ? { label: "", lit: calibration.target === index } : screen.faces[index];
      const signed = !calibration && sign?.target === index ? (sign.reason ? "held" : "sent") : "";
      view.lit = face.lit;
      Object.assign(view.root.dataset, { sign: calibration?.target === index ? "cue" : signed, lit: face.lit, spent: screen.lookAway === index, gazed: state.demo?.gaze === index });
      view.root.tabIndex = state.demo && !state.demo.scripted ? 0 : -1;
      view.patch.style.scale = isResting ? Math.min(1, Math.max(RESTING, (SMALLEST + 1) / this.#side)) : "";
      view.level.style.transform = `scaleX(${calibration || (guidedRest?.refused === false && !screen.open) || !face.lit || screen.lookAway === index ? 0 : (state.levels[index] ?? 0)})`;
      this.#face(view, face, targets[index]);
    });
  }

  // `seconds` is null for no flicker.
  paint(seconds, contrast) {
    this.targets.forEach((target, index) => {
      const { patch, lit } = this.#views[index];
      const value = seconds === null || !lit ? null : grey(target.freq, target.phase, seconds, contrast);
      patch.style.backgroundColor = value === null ? "" : `rgb(${value}, ${value}, ${value})`;
    });
  }

  // Why the targets cannot serve as a stimulus, if they cannot.
  unusable() {
    this.arrange();
    const { offsetLeft, offsetTop, width, height, scale } = visualViewport;
    for (const { patch } of this.#views) {
      const box = patch.getBoundingClientRect();
      if (scale * Math.min(box.width, box.height) < SMALLEST) return "small";
      for (const [across, down] of PROBES) {
        const [x, y] = [box.x + across * box.width, box.y + down * box.height];
        const inView = x >= offsetLeft && x <= offsetLeft + width && y >= offsetTop && y <= offsetTop + height;
        if (!inView || !patch.contains(document.elementFromPoint(x, y))) return "covered";
      }
    }
    return "";
  }

  arrange() {
    const given = [this.#run, $("stage").clientWidth, $("stage").clientHeight, $("size").value / 100];
    if (!this.#run || JSON.stringify(given) === this.#arranged) return;
    this.#arranged = JSON.stringify(given);
    const { targets, centre, side } = arrange(...given);
    this.#side = side;
    place($("centre"), centre);
    this.#views.forEach((view, index) => {
      place(view.root, targets[index].box);
      for (const part of ["patch", "meter", "caption"]) place(view[part], targets[index][part]);
      view.root.dataset.beside = targets[index].beside;
      fitText(view.caption);
    });
  }

  #face(view, face, target) {
    if (view.face === JSON.stringify(face)) return;
    view.face = JSON.stringify(face);
    const isKeyboard = this.targets.length > MANY;
    const keys = isKeyboard && face.keys?.length > 1 ? [["control", say("More").toLowerCase()]] : face.keys;
    const parts = keys?.map(([kind, text]) => element("span", kind, text)) ?? face.label.split(" · ").map((name) => element("span", "name", name));
    view.caption.replaceChildren(...parts, ...(isKeyboard ? [] : [element("small", "", `${target.freq} Hz`)]));
    view.patch.replaceChildren(...(face.label || keys?.length ? [icon(face.icon) ?? icon("dot")] : []));
    fitText(view.caption);
  }

  #build(targets) {
    for (const view of this.#views) view.root.remove();
    $("stage").dataset.keyboard = targets.length > MANY;
    this.targets = targets;
    this.#arranged = "";
    this.#views = targets.map((_, index) => {
      const [root, patch, meter, level, caption] = ["target", "patch", "meter", "", "caption"].map((name) => element("div", name));
      meter.append(level);
      root.append(patch, meter, caption);
      root.onpointerenter = root.onfocus = () => this.onGaze(index);
      root.onpointerleave = root.onblur = () => this.onGaze(null);
      $("stage").append(root);
      return { root, patch, meter, level, caption };
    });
  }
}
