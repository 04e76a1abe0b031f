// The connection to hbci. A stop gets through without the socket, or is reported as lost and sent again as
// soon as there is a link, so that the rider can never resume over it.

import { thisTab } from "./memory.js";

const SILENT_AFTER = 2000; // ms without a state, of which ten come each second
const STOP_WITHIN = 2000; // ms
const RETRY_AFTER = 1000; // ms

export class Link {
  #socket;
  #live = false;
  #timer;
  #isDown = false;

  constructor(handlers) {
    this.onStop = handlers.onStop;
    this.#connect(handlers);
  }

  #connect(handlers) {
    const { onState, onSilence, onClose } = handlers;
    this.#socket = new WebSocket(new URL("socket", location.href).href.replace(/^http/, "ws"));
    this.#socket.onmessage = ({ data }) => {
      const wasLive = this.#live;
      [this.#live, this.#isDown] = [true, false];
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => {
        this.#live = false;
        onSilence();
      }, SILENT_AFTER);
      const state = JSON.parse(data);
      if (thisTab.get("stopping") && (state.waiting || state.standing === "stranded")) thisTab.set("stopping", false);
      else if (thisTab.get("stopping") && !wasLive) this.send({ type: "stop" });
      onState(state);
    };
    this.#socket.onclose = () => {
      clearTimeout(this.#timer);
      this.#live = false;
      if (!this.#isDown) onClose();
      this.#isDown = true;
      setTimeout(() => this.#connect(handlers), RETRY_AFTER);
    };
  }

  send(message) {
    const open = this.#socket.readyState === WebSocket.OPEN;
    if (open) this.#socket.send(JSON.stringify(message));
    return open;
  }

  async stop() {
    thisTab.set("stopping", true);
    if (this.send({ type: "stop" }) && this.#live) return;
    const request = { method: "POST", referrerPolicy: "same-origin", signal: AbortSignal.timeout?.(STOP_WITHIN) };
    this.onStop(await fetch("stop", request).then((reply) => reply.ok, () => false));
  }
}
