// The vehicle from above, with what its lidar sees and the path that it intends.

import { $, colour, stroke, surface } from "./dom.js";

const [BEHIND, AHEAD] = [0.9, 2.6]; // m in view

// In the vehicle's frame, with the pen's units in metres.
export function drawVehicle(pen, outline, path) {
  stroke(pen, path.length ? [[0, 0], ...path] : [], "good", 0.1);
  pen.fillStyle = colour("accent");
  pen.fillRect(...outline);
  const front = outline[0] + outline[2];
  stroke(pen, [[front - 0.35, -0.2], [front - 0.12, 0], [front - 0.35, 0.2]], "back", 0.08);
}

export function showWay(way) {
  $("way").hidden = !way;
  if (!way) return;
  const { pen, width, height } = surface($("way"));
  const scale = Math.min(height, 1.6 * width) / (BEHIND + AHEAD);
  pen.transform(0, -scale, -scale, 0, width / 2, AHEAD * scale);
  pen.fillStyle = colour("dim");
  for (const [x, y] of way.echoes) pen.fillRect(x - 0.03, y - 0.03, 0.06, 0.06);
  drawVehicle(pen, way.outline, way.path);
}
