// An audio worklet that hands on a tenth of a second at a time.

const QUANTUM = 128;

registerProcessor("microphone", class extends AudioWorkletProcessor {
  piece = new Int16Array(Math.round(sampleRate / 10 / QUANTUM) * QUANTUM);
  filled = 0;

  process([[samples]]) {
    for (let at = 0; at < QUANTUM; at++) {
      this.piece[this.filled++] = Math.max(-1, Math.min(1, samples?.[at] ?? 0)) * 32767;
    }
    if (this.filled === this.piece.length) {
      this.port.postMessage(this.piece);
      this.filled = 0;
    }
    return true;
  }
});
