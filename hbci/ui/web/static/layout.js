// Where each target, its label and the middle of the stage go. It depends on the run and the window, never on the
// screen, so no target ever moves under the rider's eyes. Boxes are [left, top, width, height] in CSS pixels.

const PLACES = { forward: "top", left: "left", right: "right", back: "bottom", backward: "bottom", stop: "first corner", menu: "last corner", spell: "last corner" };
const METER = 14; // under each patch: a gap, the bar of evidence, and another gap
const GAP = 6;
const LEAST = 33; // for a patch where there is room; stage.js accepts 32
const SHORT = 300; // a stage's height under which the side labels get more width, since they have few lines
export const MANY = 8; // targets beyond which they form a keyboard

// `beside` is where the patch's centre is, as a share of the cell's width, if its label goes beside it and not under.
const cell = (box, beside = null) => ({ box, beside });

function compass(places, width, height) {
  const hasBottom = places.includes("bottom");
  if (width < 1.15 * height) {
    const [third, row] = [width / 3, 0.34 * height];
    const side = hasBottom ? third : width / 2;
    const boxes = {
      "first corner": [0, 0, third, row], top: [third, 0, third, row], "last corner": [2 * third, 0, third, row],
      left: [0, height - row, side, row], bottom: [third, height - row, third, row], right: [width - side, height - row, side, row],
    };
    return { cells: places.map((place) => cell(boxes[place])), centre: [0, row, width, height - 2 * row] };
  }
  const [side, corner] = [(height < SHORT ? 0.28 : 0.23) * width, 0.46 * height];
  const [middle, row] = [width - 2 * side, (hasBottom ? 0.29 : 0.38) * height];
  const cells = {
    "first corner": cell([0, 0, side, corner]), top: cell([side, 0, middle, row], 0.5), "last corner": cell([width - side, 0, side, corner]),
    left: cell([0, corner, side, height - corner]), bottom: cell([side, height - row, middle, row], 0.5), right: cell([width - side, corner, side, height - corner]),
  };
  return { cells: places.map((place) => cells[place]), centre: [side, row, middle, height - (hasBottom ? 2 : 1) * row] };
}

function grid(order, width, height, drives) {
  const count = order.length;
  const band = count > MANY ? Math.min(64, 0.16 * height) : (drives || count < 3 ? 0.38 : 0.26) * height;
  const isList = count <= MANY && width < 1.15 * height;
  const columns = isList ? 1 : count <= 4 ? count : Math.ceil(Math.sqrt(2.4 * count));
  const [across, down] = [width / columns, (height - band) / Math.ceil(count / columns)];
  const cells = order.map((_, index) => {
    const at = order.indexOf(index);
    return cell([(at % columns) * across, band + Math.floor(at / columns) * down, across, down], isList ? 0.22 : null);
  });
  return { cells, centre: [0, 0, width, band] };
}

// `order` lists the targets as they are read, and `share` is the Size slider's.
export function arrange({ commands, order, drives, speaks }, width, height, share) {
  const places = commands.map((command) => (Object.hasOwn(PLACES, command) ? PLACES[command] : null));
  const isCompass = (drives || !speaks) && places.every(Boolean) && new Set(places).size === places.length;
  const { cells, centre } = isCompass ? compass(places, width, height) : grid(order, width, height, drives);
  const label = commands.length > MANY ? 15 : Math.max(13, (isCompass && width >= 1.15 * height ? 0.07 : 0.11) * height);
  const roomIn = ({ box: [, , across, down], beside }) => (beside ? Math.min(0.4 * across, down - METER - GAP) : Math.min(across - 2 * GAP, down - METER - GAP - label));
  const room = Math.min(...cells.map(roomIn));
  const side = Math.max(0, room * share, Math.min(room, LEAST));
  const parts = ({ box, box: [, , across, down], beside }) => {
    const top = beside ? (down - METER - side + GAP) / 2 : GAP + (room - side) / 3;
    const left = across * (beside ?? 0.5) - side / 2;
    const [right, under] = [left + side + 2 * GAP, top + side + METER];
    const margin = isCompass || commands.length > MANY ? GAP : 0.08 * across; // so that neighbours do not read as one
    const caption = beside ? [right, 0, across - right - GAP / 2, down] : [margin, under, across - 2 * margin, down - under - 2];
    return { box, patch: [left, top, side, side], meter: [left, top + side + 7, side, 5], caption, beside: Boolean(beside) };
  };
  return { targets: cells.map(parts), centre: [centre[0] + GAP / 2, centre[1] + GAP / 2, centre[2] - GAP, centre[3] - GAP], side };
}
