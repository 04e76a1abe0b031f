// The home's map, for the rider on a journey and for the helper, who also teaches and names its places.

import { $, colour, element, label, setText, stroke, surface } from "./dom.js";
import { drawVehicle } from "./way.js";

const MARGIN = 1.5; // m round the taught routes
const ABOVE = 0.9; // m from a place to its name, so that a chair there stays in view

export class Places {
  #map = null;
  #names = "";

  constructor(send) {
    this.send = (action, more) => send({ type: "places", action, ...more });
    $("teach").onsubmit = (event) => {
      event.preventDefault();
      this.send("begin", { from: $("teach-from").value, to: $("teach-to").value });
    };
    $("name-here").onsubmit = (event) => {
      event.preventDefault();
      this.send("name", { name: $("spot").value });
    };
    for (const action of ["finish", "cancel"]) $(`teach-${action}`).onclick = () => this.send(action);
  }

  show({ places, screen, standing, inControl, detail }) {
    const isTravelling = Boolean(places) && screen.name === "travel";
    $("home").hidden = !isTravelling;
    $("places-card").hidden = !places;
    if (!places) return;
    this.#map = places.map ?? this.#map;
    if (isTravelling) {
      $("way").hidden = true;
      this.#draw($("home"), places);
    }
    if (!detail) return;
    this.#draw($("home-large"), places);
    this.#list(Object.keys(this.#map?.places ?? {}));
    const isTeaching = places.taught !== null;
    // Space stops an armed chair, so it cannot also be typed.
    $("naming").disabled = !inControl || standing === "armed" || isTeaching;
    for (const id of ["teach-finish", "teach-cancel"]) Object.assign($(id), { hidden: !isTeaching, disabled: !inControl });
    const hint = standing === "armed" ? "Disarm to teach or to change places." : "";
    const teaching = `Teaching: ${places.taught?.toFixed(1)} m. Drive there by the joystick, or arm and use the buttons. Park as the rider will want.`;
    setText($("places-note"), isTeaching ? `${teaching} ${places.news}` : [places.news, places.doubt, hint].filter(Boolean).join(" · "));
  }

  #list(names) {
    if (this.#names === JSON.stringify(names)) return;
    this.#names = JSON.stringify(names);
    $("known").replaceChildren(...names.map((name) => new Option(name)));
    $("place-list").replaceChildren(...names.map((name) => this.#row(name)));
  }

  #row(name) {
    const [row, rename, remove] = [element("form"), element("button", "", "Rename"), element("button", "", "Delete")];
    const input = Object.assign(element("input"), { type: "text", value: name, maxLength: 30, required: true, ariaLabel: `Name of ${name}` });
    row.onsubmit = (event) => {
      event.preventDefault();
      this.send("rename", { name, to: input.value });
      input.value = name; // until hbci has agreed
    };
    // It asks again in place, since a modal dialog would put STOP out of reach. A double click is no answer.
    remove.type = "button";
    remove.onclick = ({ detail }) => (remove.textContent === "Delete" ? setText(remove, "Really delete?") : detail < 2 && this.send("delete", { name }));
    remove.onblur = () => setText(remove, "Delete");
    row.append(input, rename, remove);
    return row;
  }

  #draw(canvas, { pose, route, outline }) {
    const { pen, width, height } = surface(canvas);
    const spots = route.length > 1 && canvas.id === "home" ? [...route, pose] : this.#map?.tracks.flat();
    if (!spots?.length) return;
    const [[left, right], [low, high]] = [0, 1].map((axis) => [Math.min, Math.max].map((pick) => pick(...spots.map((spot) => spot[axis]))));
    const scale = Math.min(width / (right - left + 2 * MARGIN), height / (high - low + 2 * MARGIN), 60);
    const onCanvas = ([x, y]) => [width / 2 + scale * (x - (left + right) / 2), height / 2 - scale * (y - (low + high) / 2)];
    pen.fillStyle = colour("dim");
    for (const wall of this.#map?.walls ?? []) pen.fillRect(...onCanvas(wall), 2, 2);
    for (const track of this.#map?.tracks ?? []) stroke(pen, track.map(onCanvas), "warn", 1, [2, 4]);
    stroke(pen, route.map(onCanvas), "good", 3);
    if (pose) {
      pen.save();
      pen.transform(scale, 0, 0, -scale, ...onCanvas(pose));
      pen.rotate(pose[2]);
      drawVehicle(pen, outline, []);
      pen.restore();
    }
    for (const [name, [x, y]] of Object.entries(this.#map?.places ?? {})) label(pen, name, ...onCanvas([x, y + ABOVE]), "ink", "center");
  }
}
