// The demo's map, and the controls for its simulated person.

import { $, setText, stroke, surface } from "./dom.js";
import { drawVehicle } from "./way.js";

export class Demo {
  #gaze = null;
  #form = $("demo-form");
  #reported = {};

  constructor(send) {
    this.send = send;
    this.#form.onchange = ({ target }) => (target.name === "method" ? send({ type: "method", name: target.value }) : this.look(this.#gaze));
    // A click and not a change, so that choosing the present mode starts its ride again.
    $("modes").onclick = ({ target }) => target.name === "mode" && send({ type: "mode", name: target.value });
    $("begin").onclick = () => send({ type: "begin" });
  }

  look(target) {
    this.#gaze = target;
    const { person, mind } = this.#form.elements;
    if (!$("demo").hidden) this.send({ type: "steer", scripted: person.value === "scripted", mind: mind.value, target });
  }

  show({ demo, inControl, way }) {
    // Follow the server only when it changes, or a click would be undone before it had arrived.
    for (const [name, value] of Object.entries({ method: demo.method, mode: demo.mode, person: demo.scripted ? "scripted" : "steered" })) {
      if (this.#reported[name] !== value) this.#form.elements[name].value = this.#reported[name] = value;
    }
    for (const group of this.#form.querySelectorAll("fieldset")) group.disabled = !inControl || (group.id === "minds" && demo.scripted);
    $("begin").hidden = !demo.waiting || !inControl;
    $("demo-hint").hidden = demo.waiting; // the button takes its room
    for (const id of ["flat", "modes", "methods", "midas"]) $(id).hidden = !demo.rides;
    if (!demo.rides) return;
    for (const input of this.#form.elements.mode) input.parentNode.hidden = !demo.modes.includes(input.value);
    setText($("rides"), Object.entries(demo.rides).map(([name, result]) => `${name}: ${result}`).join("\n"));
    setText($("meant"), demo.meant);
    setText($("false"), demo.false);
    this.#draw(demo, way?.path ?? []);
  }

  #draw({ corners: [low, high], walls, route, trail, pose, outline }, path) {
    const { pen, width, height } = surface($("map"));
    const scale = Math.min((width - 4) / (high[0] - low[0]), (height - 4) / (high[1] - low[1]));
    if (scale <= 0) return;
    pen.transform(scale, 0, 0, -scale, (width - (low[0] + high[0]) * scale) / 2, (height + (low[1] + high[1]) * scale) / 2);
    for (const wall of walls) stroke(pen, wall, "dim", 1.5 / scale);
    stroke(pen, route, "warn", 1 / scale, [0.1, 0.2]);
    const [x, y] = route.at(-1);
    for (const side of [0.2, -0.2]) stroke(pen, [[x - 0.2, y - side], [x + 0.2, y + side]], "warn", 2.5 / scale);
    stroke(pen, trail, "accent", 1.5 / scale);
    pen.translate(pose[0], pose[1]);
    pen.rotate(pose[2]);
    drawVehicle(pen, outline, path);
  }
}
