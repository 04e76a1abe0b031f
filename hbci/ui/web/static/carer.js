// What a carer needs with no terminal: what is still to be switched on, each electrode's contact, and the past days.

import { $, element, setText } from "./dom.js";
import { say } from "./words.js";

export function showWaiting(state) {
  $("waiting").hidden = !state;
  setText($("waiting-for"), state?.waiting ?? "");
  setText($("waiting-why"), state?.why ?? "");
  $("give-up").hidden = !state?.canQuit;
}

export function showReadiness(readiness) {
  $("readiness").hidden = !readiness;
  if (!readiness || $("readiness").dataset.shown === JSON.stringify(readiness)) return;
  $("readiness").dataset.shown = JSON.stringify(readiness);
  const { electrodes, waits } = readiness;
  $("electrodes").replaceChildren(...electrodes.map(([name, advice]) => element("li", advice ? "bad" : "", `${advice ? "✕" : "✓"} ${name}`)));
  const remedies = [...new Set(electrodes.map(([, advice]) => advice).filter(Boolean))];
  const lines = remedies.map((remedy) => `${electrodes.filter(([, advice]) => advice === remedy).map(([name]) => name).join(", ")}: ${remedy}`);
  setText($("remedies"), [...waits, ...lines].join("\n"));
}

$("show-days").onclick = async () => {
  setText($("days-note"), say("Working…"));
  const { rows, notes } = await fetch("days").then((reply) => reply.json()).catch(() => ({ rows: [[]], notes: ["hbci did not answer."] }));
  $("days").replaceChildren(rowOf(rows[0], "th"), ...rows.slice(1).reverse().map((cells) => rowOf(cells, "td")));
  setText($("days-note"), notes.join(" "));
};

function rowOf(cells, tag) {
  const row = element("tr");
  row.append(...cells.map((cell) => element(tag, "", cell)));
  return row;
}
