// A call from the browser. Each piece of the caller's audio is answered by what the line has said since.

import { ask, complain } from "./api.js";

const LINE_RATE = 8000;
const PIECE_MS = 100;
const MOST_PIECES = 5; // in one request, after a delay
const JITTER_SECONDS = 0.15;

const [button, keypad, talk, hint, state, level] = ["call", "keypad", "talk", "hint", "state", "level"].map(
  (id) => document.getElementById(id),
);
let call = null;

// Both kinds of source have `rate` and `close`, and give their pieces to `take`.
async function microphone(take) {
  const stream = await navigator.mediaDevices.getUserMedia({
    audio: { echoCancellation: true, noiseSuppression: false },
  });
  const context = new AudioContext();
  await context.audioWorklet.addModule("/static/microphone.js");
  const node = new AudioWorkletNode(context, "microphone", { channelCount: 1, channelCountMode: "explicit" });
  node.port.onmessage = ({ data }) => take(data);
  context.createMediaStreamSource(stream).connect(node).connect(context.destination);
  const close = () => {
    stream.getTracks().forEach((track) => track.stop());
    context.close();
  };
  return { rate: context.sampleRate, close };
}

function silentCaller(take) {
  const why = isSecureContext ? "No microphone is allowed" : "A microphone needs HTTPS or localhost";
  add("note", `${why}, so use the keypad.`);
  const timer = setInterval(() => take(new Int16Array((LINE_RATE * PIECE_MS) / 1000)), PIECE_MS);
  return { rate: LINE_RATE, close: () => clearInterval(timer) };
}

class Call {
  id = null;
  keys = "";
  pieces = [];
  sending = false;
  speaker = new AudioContext({ sampleRate: LINE_RATE });
  playedUntil = 0;

  async dial() {
    const take = (piece) => this.take(piece);
    this.source = await microphone(take).catch(() => silentCaller(take));
    if (call !== this) return this.source.close();
    const attendant = document.getElementById("attendant")?.value ?? "";
    const outside = document.querySelector("[name=outside]").value;
    const query = new URLSearchParams({ rate: this.source.rate, attendant, outside });
    const response = await ask(`/api/trials?${query}`, { method: "POST" });
    this.id = (await response.json()).call_id;
    if (call === this) show("Connected");
    else await this.leave();
  }

  async take(piece) {
    if (!this.id || call !== this) return;
    const peak = piece.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0) / 32768;
    level.firstElementChild.setAttribute("width", `${100 * Math.sqrt(peak)}%`);
    this.pieces.push(piece);
    if (this.sending) return;
    this.sending = true;
    await this.exchange().catch(fail);
    this.sending = false;
  }

  async exchange() {
    const keys = encodeURIComponent(this.keys.slice(0, 32));
    this.keys = this.keys.slice(32);
    const response = await ask(`/api/trials/${this.id}/audio?keys=${keys}`, {
      method: "POST",
      headers: { "Content-Type": "application/octet-stream" },
      body: new Blob(this.pieces.splice(0, MOST_PIECES)),
    });
    const reply = await response.json();
    if (call !== this) return;
    this.play(reply.audio);
    for (const { kind, text } of reply.remarks) {
      if (kind === "transfer") add("dialled", `A caller would now be put through to ${text}`);
      else if (kind !== "end") add(kind, text);
    }
    if (reply.over) end();
  }

  play(base64) {
    const samples = new Int16Array(Uint8Array.from(atob(base64), (c) => c.charCodeAt(0)).buffer);
    const now = this.speaker.currentTime;
    // Silence is dropped while we lag, so that one slow request does not delay the rest of the call.
    const spare = this.playedUntil > now + 2 * JITTER_SECONDS && !samples.some(Boolean);
    if (!samples.length || spare) return;
    const buffer = this.speaker.createBuffer(1, samples.length, LINE_RATE);
    buffer.copyToChannel(Float32Array.from(samples, (sample) => sample / 32768), 0);
    const source = new AudioBufferSourceNode(this.speaker, { buffer });
    source.connect(this.speaker.destination);
    if (this.playedUntil <= now) this.playedUntil = now + JITTER_SECONDS;
    source.start(this.playedUntil);
    this.playedUntil += buffer.duration;
  }

  async leave() {
    if (this.id) await ask(`/api/trials/${this.id}`, { method: "DELETE", keepalive: true }).catch(() => {});
  }

  close() {
    this.source?.close();
    setTimeout(() => this.speaker.close(), 1000); // our last words are still playing
    this.leave();
  }
}

function add(kind, ...content) {
  const item = Object.assign(document.createElement("li"), { className: kind });
  item.append(...content);
  talk.append(item);
  talk.scrollTop = talk.scrollHeight;
}

function show(text) {
  state.textContent = text;
  button.classList.toggle("live", call !== null);
  button.lastElementChild.textContent = call ? "Hang up" : "Call";
  for (const key of keypad.children) key.disabled = !call?.id;
  level.firstElementChild.setAttribute("width", "0");
}

function begin() {
  talk.replaceChildren();
  [hint.hidden, talk.hidden] = [true, false];
  call = new Call();
  show("Calling…");
  call.dial().catch(fail);
}

function end() {
  if (!call) return;
  call.close();
  if (call.id) {
    const link = Object.assign(document.createElement("a"), { href: `/calls?q=${call.id}` });
    link.append("Review it");
    add("note", "The call has ended. ", link);
  }
  call = null;
  show("Call ended");
  button.focus();
}

function fail(error) {
  complain(error);
  end();
}

function press(key) {
  if (call?.id && /^[0-9*#]$/.test(key)) call.keys += key;
}

button.addEventListener("click", () => (call ? end() : begin()));
keypad.addEventListener("click", ({ target }) => press(target.closest("button")?.value ?? ""));
document.addEventListener("keydown", (event) => event.repeat || press(event.key));
addEventListener("pagehide", end);
