// Speaks each sentence as it is finished.

// Other voices would send the person's words to a server.
const localVoices = () => window.speechSynthesis?.getVoices().filter((voice) => voice.localService) ?? [];

export class Voice {
  #text = null;
  #typed = 0;

  get isMissing() {
    return !localVoices().length;
  }

  // `text` is the end of what has been typed, and `typed` is the whole of its length.
  follow(text, typed, aloud) {
    const sentence = text.match(/[^.?!]+[.?!] ?$/)?.[0].trim();
    const isOnlySpaced = typed === this.#typed + 1 && /[.?!]$/.test(this.#text) && text.endsWith(" ");
    const finished = sentence && this.#text !== null && typed > this.#typed && !isOnlySpaced;
    [this.#text, this.#typed] = [text, typed];
    if (finished && aloud) this.say(sentence);
  }

  say(words) {
    const local = localVoices();
    if (!window.speechSynthesis || (speechSynthesis.getVoices().length && !local.length)) return;
    const utterance = new SpeechSynthesisUtterance(words);
    utterance.voice = local.find((voice) => voice.lang.startsWith(navigator.language.slice(0, 2))) ?? local[0] ?? null;
    speechSynthesis.speak(utterance);
  }
}
