// Small helpers. Text only ever goes in through textContent, so it stays text.

export const $ = (id) => document.getElementById(id);

export function element(tag, className = "", text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

// Writing only what changed spares the flicker a layout.
export function setText(node, text) {
  const isNew = node.textContent !== String(text);
  if (isNew) node.textContent = text;
  return isNew;
}

// Shrinks a node's text until none of it is clipped.
export function fitText(node) {
  node.style.fontSize = "";
  const isClipped = () => node.scrollHeight > node.clientHeight + 1 || node.scrollWidth > node.clientWidth + 1;
  for (let size = parseFloat(getComputedStyle(node).fontSize); size > 8 && isClipped(); ) node.style.fontSize = `${(size *= 0.92)}px`;
}

const ICONS = {
  forward: "M12 20V4M5 11l7-7 7 7",
  back: "M12 4v16M5 13l7 7 7-7",
  backward: "M12 4v16M5 13l7 7 7-7",
  left: "M20 12H4M11 5l-7 7 7 7",
  right: "M4 12h16M13 5l7 7-7 7",
  stop: "M8 3h8l5 5v8l-5 5H8l-5-5V8zM8 12h8",
  armed: "M7 4l13 8-13 8z",
  disarmed: "M8 5v14M16 5v14",
  asleep: "M20 14A8.5 8.5 0 1 1 10 4a7 7 0 0 0 10 10z",
  wake: "M12 8a4 4 0 1 0 0 8a4 4 0 1 0 0-8M12 2v2M12 20v2M2 12h2M20 12h2M5 5l1.4 1.4M17.6 17.6L19 19M5 19l1.4-1.4M17.6 6.4L19 5",
  menu: "M4 6h16M4 12h16M4 18h16",
  return: "M9 4L4 9l5 5M4 9h10a5.5 5.5 0 0 1 0 11h-3",
  help: "M4 17h16l-2-3V10a6 6 0 0 0-12 0v4zM10 21h4",
  more: "M4 12h1M11.5 12h1M19 12h1",
  spell: "M4 4h16v12H11l-5 4v-4H4z",
  speed: "M4 18a9 9 0 1 1 16 0M12 14l4-5",
  slow: "M5 15l7-6 7 6",
  medium: "M5 11l7-6 7 6M5 18l7-6 7 6",
  full: "M5 9l7-6 7 6M5 15l7-6 7 6M5 21l7-6 7 6",
  mode: "M12 3a9 9 0 1 0 0 18a9 9 0 1 0 0-18M3 11h18M12 11v10",
  hold: "M12 20V4M5 11l7-7 7 7",
  step: "M3 20h6v-6h6V8h6",
  latched: "M5 11h14v10H5zM8 11V7a4 4 0 0 1 8 0v4",
  assisted: "M6 21c0-10 12-6 12-17M14 7l4-4 4 4",
  next: "M6 5l7 7-7 7M13 5l7 7-7 7",
  talk: "M4 9h4l5-4v14l-5-4H4zM17 8a6 6 0 0 1 0 8",
  place: "M12 21s-7-7-7-11a7 7 0 0 1 14 0c0 4-7 11-7 11zM12 9.5v1",
  yes: "M4 13l5 5L20 6",
  no: "M5 5l14 14M19 5L5 19",
  dot: "M12 10.5a1.5 1.5 0 1 0 0 3a1.5 1.5 0 1 0 0-3",
};

export function icon(name) {
  if (!Object.hasOwn(ICONS, name)) return null;
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("aria-hidden", "true");
  path.setAttribute("d", ICONS[name]);
  svg.append(path);
  return svg;
}

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

// A cleared 2D context in CSS pixels, sharp on any display.
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
  return { pen, width, height };
}

export function stroke(pen, points, ink, thickness = 1.2, dash = []) {
  Object.assign(pen, { strokeStyle: colour(ink), lineWidth: thickness });
  pen.setLineDash(dash);
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

export function label(pen, text, x, y, ink = "dim", textAlign = "left") {
  Object.assign(pen, { fillStyle: colour(ink), textAlign });
  pen.fillText(text, x, y);
}
