// The live picture: the browser's own camera, or the stream that hbci follows. `drawn` changes with each new picture.

import { $ } from "./dom.js";

const ASK_EVERY = 40; // ms
const RETRY_AFTER = 2000; // ms
const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

export class Camera {
  drawn = 0;
  refusal = "";
  #isStarted = false;

  start({ own }) {
    if (this.#isStarted) return;
    this.#isStarted = true;
    $("video").hidden = !own;
    $("picture").hidden = own;
    if (own) this.#watch();
    else this.#follow();
  }

  async #watch() {
    const video = $("video");
    const count = () => video.requestVideoFrameCallback(() => (this.drawn++, count()));
    count();
    for (;;) {
      try {
        const stream = await navigator.mediaDevices.getUserMedia({ video: { facingMode: "environment", width: 640 } });
        [video.srcObject, this.refusal] = [stream, ""];
        await new Promise((ended) => (stream.getVideoTracks()[0].onended = ended));
      } catch (error) {
        this.refusal = navigator.mediaDevices ? `The camera could not be opened: ${error.message}.` : "The browser gives its camera only to a page on its own computer.";
        if (error.name !== "NotFoundError" && error.name !== "NotReadableError") return; // asking again would only nag
      }
      await pause(RETRY_AFTER);
    }
  }

  async #follow() {
    const canvas = $("picture");
    for (;;) {
      const wait = await this.#draw(canvas).then(() => ASK_EVERY, () => 10 * ASK_EVERY);
      await pause(wait);
    }
  }

  async #draw(canvas) {
    const reply = await fetch("picture", { method: "POST", body: String(this.drawn), referrerPolicy: "same-origin", signal: AbortSignal.timeout(RETRY_AFTER) });
    if (reply.status !== 200) return;
    const picture = await createImageBitmap(await reply.blob());
    Object.assign(canvas, { width: picture.width, height: picture.height });
    canvas.getContext("2d").drawImage(picture, 0, 0);
    picture.close();
    this.drawn = Number(reply.headers.get("X-Picture"));
  }
}
