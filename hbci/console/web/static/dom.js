// Small helpers. Text only ever goes in through textContent, so it stays text.

export const $ = (id) => document.getElementById(id);

export function element(tag, className = "", text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

// Writing only what changed spares the flicker a layout.
export function setText(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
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
