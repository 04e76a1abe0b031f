// The sampled sinusoid, and what the screen can show.

// Time comes from the frame clock, not a count of frames, so neither the refresh rate nor a dropped frame shifts it.
export function grey(freq, phaseDegrees, seconds, contrast) {
  const light = 0.5 + 0.5 * contrast * Math.sin(2 * Math.PI * (freq * seconds + phaseDegrees / 360));
  // Pixels are sRGB-encoded; writing the light itself would add a strong second harmonic.
  return Math.round(255 * (light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055));
}

const REMEMBERED = 240;
const NEEDED = 30;

export class Screen {
  #gaps = [];
  #last = null;

  frame(milliseconds) {
    if (this.#last !== null && milliseconds > this.#last) this.#gaps.push(milliseconds - this.#last);
    if (this.#gaps.length > REMEMBERED) this.#gaps.shift();
    this.#last = milliseconds;
  }

  // Null until enough frames have been seen.
  measure() {
    if (this.#gaps.length < NEEDED) return null;
    const sum = (values) => values.reduce((total, value) => total + value, 0);
    const usual = [...this.#gaps].sort((a, b) => a - b)[this.#gaps.length >> 2];
    const whole = this.#gaps.filter((gap) => gap < 1.5 * usual);
    const period = sum(whole) / whole.length;
    const due = sum(this.#gaps.map((gap) => Math.max(1, Math.round(gap / period))));
    return { rate: 1000 / period, dropped: 1 - this.#gaps.length / due };
  }
}

export function refusal(freqs, rate) {
  const hertz = `${rate.toFixed(0)} Hz`;
  if (rate < 45 || rate > 520) return `This screen seems to refresh at ${hertz}, which is implausible. Turn off power saving.`;
  const fastest = Math.max(...freqs);
  if (fastest > 0.46 * rate) return `A ${hertz} screen cannot show ${fastest} Hz. Choose under ${Math.floor(0.46 * rate)} Hz, or use LEDs.`;
  return "";
}
