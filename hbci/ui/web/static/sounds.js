// Tones that confirm what hbci has heard, and the alarm.

const SCALE = [523, 659, 784, 988]; // Hz; each target has its own note
const ALARM_EVERY = 6000; // ms, which leaves time for the words after the siren
const SIREN = 8; // notes

export class Sounds {
  #audio = new AudioContext();
  #alarm = { at: -Infinity, notes: [] };

  constructor(voice) {
    this.voice = voice;
    for (const type of ["pointerup", "click", "keydown"]) addEventListener(type, () => this.#audio.resume(), true);
  }

  // A browser keeps a page silent until someone has touched it.
  get isBlocked() {
    return this.#audio.state !== "running";
  }

  confirm(target) {
    this.#note(SCALE[target % SCALE.length], 0, 0.12, 0.2);
  }

  // Two falling notes: the vehicle has stopped.
  stopped() {
    [392, 262].forEach((freq, index) => this.#note(freq, 0.2 * index, 0.2, 0.3));
  }

  cue() {
    this.#note(660, 0, 0.25, 0.15);
  }

  // To be called again and again, with the alarm or with null.
  alarm(alarm) {
    if (!alarm) {
      for (const note of this.#alarm.notes) note?.stop();
      clearTimeout(this.#alarm.speech);
      this.#alarm = { at: -Infinity, notes: [] };
    } else if (performance.now() - this.#alarm.at > ALARM_EVERY) {
      const notes = Array.from({ length: SIREN }, (_, index) => this.#note(index % 2 ? 740 : 988, 0.3 * index, 0.28, 0.9, "square"));
      this.#alarm = { at: performance.now(), notes, speech: setTimeout(() => this.voice.say(alarm.spoken), 300 * SIREN) };
    }
  }

  #note(frequency, after, seconds, gain, type = "sine") {
    if (this.isBlocked) return null; // or they would all sound at once, later
    const [audio, start] = [this.#audio, this.#audio.currentTime + after];
    const [tone, volume] = [new OscillatorNode(audio, { frequency, type }), new GainNode(audio, { gain })];
    volume.gain.setTargetAtTime(0, start + 0.8 * seconds, seconds / 15);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + seconds);
    return tone;
  }
}
