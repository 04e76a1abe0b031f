// Draws a study's stimuli, whose places and sizes are in degrees.

const INKS = { green: "#00d000", red: "#ff2020", grey: "#909090", blue: "#4070ff" };
const FONT = "system-ui, sans-serif";
const LOCKED = 0.005; // how near to a whole number of frames a flicker's period must be, to keep to the frames

// The frames in one period, if that is a whole number; the flicker then has exactly so many.
export function framesPerCycle(freq, rate) {
  const frames = Math.round(rate / freq);
  return frames >= 2 && Math.abs(rate / freq / frames - 1) < LOCKED ? frames : null;
}

// A square wave that begins lit.
export function isLit(freq, rate, seconds, frames) {
  const period = framesPerCycle(freq, rate);
  return period ? frames % period < period / 2 : (freq * seconds) % 1 < 0.5;
}

export class Scene {
  #pen;
  #pages = new WeakMap(); // each page's lines

  constructor(canvas) {
    this.canvas = canvas;
    this.#pen = canvas.getContext("2d", { alpha: false });
    this.pictures = [];
  }

  // In the screen's own pixels, which a change of zoom leaves alone.
  measure(widthCm, distanceCm) {
    this.perCm = ((document.fullscreenElement ? innerWidth : screen.width) * devicePixelRatio) / widthCm;
    this.distance = distanceCm;
  }

  #pixels(degrees) {
    return this.perCm * this.distance * Math.tan((degrees * Math.PI) / 180);
  }

  // The share of a window of that size that the stimuli need.
  fullness([x, y], width = innerWidth, height = innerHeight) {
    return (2 * Math.max(this.#pixels(x) / width, this.#pixels(y) / height)) / devicePixelRatio;
  }

  clear() {
    const [width, height] = [innerWidth, innerHeight].map((side) => Math.round(side * devicePixelRatio));
    if (this.canvas.width !== width || this.canvas.height !== height) Object.assign(this.canvas, { width, height });
    this.#pen.fillStyle = "#000";
    this.#pen.fillRect(0, 0, width, height);
  }

  // For a photodiode in the corner.
  flash() {
    const side = 56 * devicePixelRatio;
    this.#pen.fillStyle = "#fff";
    this.#pen.fillRect(this.canvas.width - side, this.canvas.height - side, side, side);
  }

  draw(stimulus) {
    const pen = this.#pen;
    const span = (degrees) => 2 * this.#pixels(degrees / 2);
    const [size, height] = [span(stimulus.size), span(stimulus.height ?? stimulus.size)];
    const ink = INKS[stimulus.colour] ?? stimulus.colour;
    pen.save();
    pen.translate(this.canvas.width / 2 + this.#pixels(stimulus.x), this.canvas.height / 2 - this.#pixels(stimulus.y));
    Object.assign(pen, { fillStyle: ink, strokeStyle: ink, lineWidth: Math.max(1.5, span(0.1)), font: `${size}px ${FONT}`, textAlign: "center", textBaseline: "middle" });
    pen.beginPath();
    switch (stimulus.kind) {
      case "cross":
        pen.rect(-size / 2, -pen.lineWidth / 2, size, pen.lineWidth);
        pen.rect(-pen.lineWidth / 2, -size / 2, pen.lineWidth, size);
        break;
      case "circle":
      case "ring":
        pen.arc(0, 0, size / 2, 0, 2 * Math.PI);
        break;
      case "box":
        pen.rect(-size / 2, -height / 2, size, height);
        break;
      case "arrow":
        pen.rotate((-stimulus.angle * Math.PI) / 180);
        for (const [x, y] of [[5, 0], [0, 4], [0, 1.5], [-5, 1.5], [-5, -1.5], [0, -1.5], [0, -4]]) pen.lineTo((x * size) / 10, (y * size) / 10);
        break;
      case "picture": {
        const picture = this.pictures[stimulus.material];
        const scale = size / Math.max(picture.width, picture.height);
        pen.drawImage(picture, (-scale * picture.width) / 2, (-scale * picture.height) / 2, scale * picture.width, scale * picture.height);
        break;
      }
      case "text":
        pen.fillText(stimulus.text, 0, 0, this.canvas.width);
        break;
      case "word":
        this.#word(stimulus.text);
        break;
      case "page":
        this.#page(stimulus, size, span(stimulus.width ?? 26), span(stimulus.height ?? 16));
    }
    if (stimulus.led) pen.strokeStyle = "#404040";
    pen[stimulus.led || stimulus.kind === "ring" ? "stroke" : "fill"]();
    pen.restore();
  }

  // A red letter, a third of the way in, stays in one place from word to word.
  #word(text) {
    const [pen, letters] = [this.#pen, [...text]];
    const at = Math.floor((letters.length + 1) / 3.5);
    const half = pen.measureText(letters[at]).width / 2;
    pen.textAlign = "right";
    pen.fillText(letters.slice(0, at).join(""), -half, 0);
    pen.textAlign = "left";
    pen.fillText(letters.slice(at + 1).join(""), half, 0);
    pen.fillStyle = INKS.red;
    pen.fillText(letters[at], -half, 0);
  }

  // The type shrinks if the text would not fit.
  #page(stimulus, size, width, height) {
    const pen = this.#pen;
    for (; !this.#pages.has(stimulus); size *= 0.95) {
      pen.font = `${size}px ${FONT}`;
      const lines = [""];
      for (const word of stimulus.text.split(/\s+/)) {
        if (lines.at(-1) && pen.measureText(lines.at(-1) + word).width > width) lines.push("");
        lines[lines.length - 1] += `${word} `;
      }
      if (1.5 * size * lines.length <= height || size < 4) this.#pages.set(stimulus, { lines, size });
    }
    const page = this.#pages.get(stimulus);
    Object.assign(pen, { font: `${page.size}px ${FONT}`, textAlign: "left" });
    page.lines.forEach((line, row) => pen.fillText(line, -width / 2, (row + 0.5) * 1.5 * page.size - height / 2, width + page.size));
  }
}
