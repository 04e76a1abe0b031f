// The demo's flat as its rider sees it. Walls are tall, and anything drawn as a small closed shape is furniture.

import { surface } from "./dom.js";

const [EYE, WALL, FURNITURE] = [1.15, 2.4, 0.7]; // m high
const [BEHIND, NEAREST, PIECE] = [0.3, 0.15, 0.5]; // m: the eye behind the pivot, the least depth drawn, a wall's pieces
const FIELD = 0.42; // the focal length, in widths; about 100° across
const HORIZON = 0.36; // of the height
const LARGEST_FURNITURE = 5; // m

function pieces(wall, fromEye) {
  const [first, last] = [wall[0], wall.at(-1)];
  const reach = Math.max(...wall.map(([x, y]) => Math.hypot(x - first[0], y - first[1])));
  const isFurniture = wall.length > 3 && reach < LARGEST_FURNITURE;
  const faces = wall.slice(1).flatMap(([x, y], index) => {
    const [x0, y0] = wall[index];
    const count = Math.ceil(Math.hypot(x - x0, y - y0) / PIECE);
    const at = (step) => [x0 + ((x - x0) * step) / count, y0 + ((y - y0) * step) / count];
    const light = 38 + 12 * Math.abs(Math.cos(Math.atan2(y - y0, x - x0)));
    return Array.from({ length: count }, (_, step) => {
      const [a, b] = [fromEye(at(step)), fromEye(at(step + 1))];
      const top = isFurniture ? FURNITURE : WALL;
      const far = Math.hypot(a[0] + b[0], a[1] + b[1]) / 2;
      return { corners: [[...a, 0], [...b, 0], [...b, top], [...a, top]], far, fill: `hsl(${isFurniture ? "28 30%" : "216 16%"} ${Math.max(14, light - 2.4 * far)}%)` };
    });
  });
  if (!isFurniture || String(first) !== String(last)) return faces;
  const far = Math.min(...faces.map((face) => face.far));
  return [...faces, { corners: wall.map((corner) => [...fromEye(corner), FURNITURE]), far: far - 0.01, fill: `hsl(28 30% ${Math.max(20, 56 - 2.4 * far)}%)` }];
}

// The part of a polygon that is in front of the eye.
function inFront(corners) {
  return corners.flatMap((corner, index) => {
    const next = corners[(index + 1) % corners.length];
    const share = (NEAREST - corner[0]) / (next[0] - corner[0]);
    const crossing = share > 0 && share < 1 ? [corner.map((value, axis) => value + share * (next[axis] - value))] : [];
    return corner[0] >= NEAREST ? [corner, ...crossing] : crossing;
  });
}

export function drawSeat(canvas, { walls, pose: [x, y, heading] }, path) {
  const { pen, width, height } = surface(canvas);
  const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
  const fromEye = ([east, north]) => [(east - x) * cos + (north - y) * sin + BEHIND, (north - y) * cos - (east - x) * sin];
  const draw = ({ corners, fill }) => {
    pen.fillStyle = pen.strokeStyle = fill;
    pen.beginPath();
    for (const [ahead, left, up] of inFront(corners)) pen.lineTo(width * (0.5 - (FIELD * left) / ahead), HORIZON * height - (FIELD * width * (up - EYE)) / ahead);
    pen.closePath();
    pen.fill();
    pen.stroke();
  };
  for (const [top, fill] of [[0, "#1b212c"], [HORIZON * height, "#2a2724"]]) {
    pen.fillStyle = fill;
    pen.fillRect(0, top, width, height);
  }
  const edge = (side) => path.map(([ahead, left]) => [ahead + BEHIND, left + side, 0]);
  draw({ corners: [...edge(0.14), ...edge(-0.14).reverse()], fill: "#45d39a99" });
  walls.flatMap((wall) => pieces(wall, fromEye)).sort((a, b) => b.far - a.far).forEach(draw);
}
