// Speaks each phrase and each finished sentence.

// Other voices would send the person's words to a server.
const localVoices = () => window.speechSynthesis?.getVoices().filter((voice) => voice.localService) ?? [];

// The browser's own dialect of the page's language, if it has one.
function ownVoice() {
  const tag = (voice) => voice.lang.replace("_", "-").toLowerCase();
  const voices = localVoices().filter((voice) => tag(voice).split("-")[0] === document.documentElement.lang.split("-")[0]);
  return voices.find((voice) => tag(voice) === navigator.language.toLowerCase()) ?? voices[0];
}

export class Voice {
  #said = null;

  get isMissing() {
    return !localVoices().length;
  }

  get isForeign() {
    return !this.isMissing && !ownVoice();
  }

  // `said` has a count and the latest words, for the phrases and for the speller. It is null between runs.
  follow(said, aloud) {
    said?.forEach(([count, words], source) => aloud && count > this.#said?.[source][0] && this.say(words));
    this.#said = said;
  }

  say(words) {
    const local = localVoices();
    if (!window.speechSynthesis || (speechSynthesis.getVoices().length && !local.length)) return;
    const utterance = new SpeechSynthesisUtterance(words);
    utterance.voice = ownVoice() ?? local[0] ?? null;
    // Android's Chrome follows this, and not the voice.
    utterance.lang = utterance.voice?.lang.replace("_", "-") ?? document.documentElement.lang;
    speechSynthesis.speak(utterance);
  }
}
