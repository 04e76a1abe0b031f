// Speaks each sentence as it is finished.

export class Voice {
  #text = null;

  follow(text, aloud) {
    const sentence = text.match(/[^.?!]+[.?!] ?$/)?.[0].trim();
    const finished = sentence && this.#text !== null && text.length > this.#text.length && text !== `${this.#text} `;
    this.#text = text;
    if (!finished || !aloud || !window.speechSynthesis) return;
    // Other voices would send the person's words to a server.
    const voices = speechSynthesis.getVoices();
    const local = voices.filter((voice) => voice.localService);
    if (voices.length && !local.length) return;
    const utterance = new SpeechSynthesisUtterance(sentence);
    utterance.voice = local.find((voice) => voice.lang.startsWith(navigator.language.slice(0, 2))) ?? local[0] ?? null;
    speechSynthesis.speak(utterance);
  }
}
