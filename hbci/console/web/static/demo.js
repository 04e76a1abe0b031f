// The demo's map, and the controls for its simulated person.

import { $, colour, label, setText, stroke, surface } from "./dom.js";

export class Demo {
  #trail = [];
  #gaze = null;
  #form = $("demo-form");
  #reported = {};

  constructor(send) {
    this.send = send;
    this.#form.onchange = ({ target }) => (target.name === "method" ? send({ type: "method", name: target.value }) : this.look(this.#gaze));
  }

  look(target) {
    this.#gaze = target;
    const { person, mind } = this.#form.elements;
    if (!$("demo").hidden) this.send({ type: "steer", scripted: person.value === "scripted", mind: mind.value, target });
  }

  show(demo, inControl) {
    // Follow the server only when it changes, or a click would be undone before it had arrived.
    for (const [name, value] of Object.entries({ method: demo.method, person: demo.scripted ? "scripted" : "steered" })) {
      if (this.#reported[name] !== value) this.#form.elements[name].value = this.#reported[name] = value;
    }
    for (const group of this.#form.querySelectorAll("fieldset")) group.disabled = !inControl || (group.id === "minds" && demo.scripted);
    setText($("goals"), `${demo.reached} of ${demo.course.length}`);
    setText($("meant"), demo.meant);
    setText($("false"), demo.false);
    this.#draw(demo);
  }

  #draw({ room, course, reached, pose }) {
    const { pen, width, height } = surface($("map"));
    const scale = Math.min((width - 4) / room[0], (height - 4) / room[1]);
    if (scale <= 0) return;
    const place = ([x, y]) => [width / 2 + (x - room[0] / 2) * scale, height / 2 - (y - room[1] / 2) * scale];
    const last = this.#trail.at(-1);
    if (!last || Math.hypot(last[0] - pose[0], last[1] - pose[1]) > 0.03) this.#trail = [...this.#trail.slice(-600), pose];
    stroke(pen, [[0, 0], [room[0], 0], room, [0, room[1]], [0, 0]].map(place), "dim", 2);
    stroke(pen, [...course, course[0]].map(place), "line", 2, [5, 6]);
    stroke(pen, this.#trail.map(place), "accent", 2);
    course.forEach((goal, index) => {
      const [x, y] = place(goal);
      const ink = index < reached ? "good" : index === reached ? "warn" : "dim";
      const ring = Array.from({ length: 33 }, (_, step) => [x + 0.4 * scale * Math.cos(step / 5), y + 0.4 * scale * Math.sin(step / 5)]);
      stroke(pen, ring, ink, index === reached ? 2.5 : 1.2);
      label(pen, index < reached ? "✓" : index + 1, x, y + 1, ink, "center");
    });
    pen.translate(...place(pose));
    pen.rotate(-pose[2]);
    pen.scale(scale, scale);
    pen.fillStyle = colour("accent");
    for (const side of [-0.33, 0.23]) pen.fillRect(-0.33, side, 0.42, 0.1);
    pen.fillStyle = colour("ink");
    pen.fill(new Path2D("M-.27 -.19H.14L.38 0 .14 .19H-.27z"));
  }
}
