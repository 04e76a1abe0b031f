// Plays one trial by the screen's frames, and reports the frame on which each thing appeared.

import { isLit } from "./scene.js";

const FLASH = 0.1; // s for which the photodiode's patch is lit as a step begins

export class Player {
  #index = -1;
  #since = 0;
  #frames = 0;
  #presses = 0;
  #last = null;
  #dropped = 0;
  #begun = new Set();
  #sounds = [];
  isOver = false;

  // `report` takes a mark. `play` starts a sound, and gives its node and its delay. `ask` shows a step's question.
  constructor(trial, rate, { report, play, ask }) {
    Object.assign(this, { trial, rate, play, ask, script: [...trial.script] });
    this.report = (type, at, more) => report({ type, at, attempt: trial.attempt, step: this.#index, ...more });
  }

  get step() {
    return this.trial.steps[this.#index];
  }

  press(value, at) {
    if (this.isOver || !this.step || this.#isAnswered()) return;
    this.#presses++;
    this.report("press", Math.max(at, this.#since), { value });
  }

  stop() {
    this.isOver = true;
    this.#leaveStep();
  }

  // Gives what to draw on the frame at `now` seconds, and whether to light the photodiode's patch.
  frame(now) {
    const frames = this.#last === null ? 0 : Math.max(1, Math.round((now - this.#last) * this.rate));
    this.#last = now;
    this.#frames += frames;
    this.#dropped += Math.max(0, frames - 1);
    // A thing is due on the frame that is nearest to its time.
    const elapsed = () => now - this.#since + 0.5 / this.rate;
    while (this.script[0]?.step <= this.#index && (this.script[0].step < this.#index || this.script[0].t <= elapsed())) {
      const { step, value } = this.script.shift();
      if (step === this.#index) this.press(value, now);
    }
    if (!this.isOver && (!this.step || this.#isAnswered() || (this.step.seconds && elapsed() >= this.step.seconds))) this.#nextStep(now);
    if (this.isOver) return { shown: [], flashes: false };
    const shown = this.step.show.filter((stimulus, number) => {
      const isDue = elapsed() >= stimulus.at && (stimulus.turn ?? this.#presses) === this.#presses;
      const isOn = isDue && (stimulus.seconds === null || elapsed() < stimulus.at + stimulus.seconds);
      if (isOn && !this.#begun.has(number)) this.#begin(stimulus, number, now);
      return isOn && (!stimulus.freq || stimulus.led || isLit(stimulus.freq, this.rate, now - this.#since, this.#frames));
    });
    return { shown, flashes: elapsed() < FLASH };
  }

  #isAnswered() {
    return this.#presses >= (this.step.presses || (this.step.ask ? 1 : Infinity));
  }

  #begin(stimulus, number, now) {
    this.#begun.add(number);
    const sound = stimulus.kind === "sound" ? this.play(stimulus) : null;
    if (sound) this.#sounds.push(sound.node);
    this.report("show", now + (sound?.delay ?? 0), { stimulus: number });
  }

  #leaveStep() {
    for (const node of this.#sounds.splice(0)) node.stop();
    this.ask(null);
  }

  #nextStep(now) {
    this.#leaveStep();
    if (this.#index + 1 === this.trial.steps.length) {
      this.isOver = true;
      this.report("end", now, { dropped: this.#dropped });
      return;
    }
    this.#index++;
    [this.#since, this.#frames, this.#presses] = [now, 0, 0];
    this.#begun.clear();
    this.report("step", now);
    if (this.step.ask) this.ask(this.step);
  }
}
