import { Setting } from "./store";

export const isMuted = new Setting("muted", false);

let audio: AudioContext | undefined;

function enableAudio(): void {
  audio ??= new AudioContext();
  void audio.resume();
}

// Browsers allow sound only after the user has interacted with the page.
addEventListener("click", enableAudio, true);

const TUNES = { news: [660, 880], alarm: [440, 330, 440, 330] };

export function playSound(tune: keyof typeof TUNES): void {
  if (isMuted.get() || !audio) {
    return;
  }
  navigator.vibrate?.(TUNES[tune].flatMap(() => [150, 60]));
  for (const [n, frequency] of TUNES[tune].entries()) {
    const tone = new OscillatorNode(audio, { frequency });
    const volume = new GainNode(audio);
    const at = audio.currentTime + n * 0.2;
    volume.gain.setValueAtTime(0.4, at).exponentialRampToValueAtTime(0.01, at + 0.19);
    tone.connect(volume).connect(audio.destination);
    tone.start(at);
    tone.stop(at + 0.2);
  }
}
