// What pages ask for by data attributes: sounds and live parts.

import { ask, complain } from "./api.js";

const REFRESH_MS = 3000;
const player = new Audio();
let playing = null;

function silence() {
  player.pause();
  URL.revokeObjectURL(player.src);
  playing?.classList.remove("playing");
  playing = null;
}

async function play(button) {
  const again = playing === button;
  silence();
  if (again) return;
  const url = new URL(button.dataset.play, location);
  for (const name of button.dataset.with?.split(" ") ?? []) {
    url.searchParams.set(name, button.form.elements[name].value);
  }
  playing = button;
  button.classList.add("playing");
  try {
    const sound = await (await ask(url)).blob();
    if (playing !== button) return;
    player.src = URL.createObjectURL(sound);
    await player.play();
  } catch (error) {
    if (playing !== button) return;
    silence();
    complain(error);
  }
}

function repeat(work) {
  setTimeout(async () => {
    if (!document.hidden) await work().catch(complain);
    repeat(work);
  }, REFRESH_MS);
}

player.addEventListener("ended", silence);

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-play]");
  if (button) play(button);
});

for (const part of document.querySelectorAll("[data-live]")) {
  let shown = "";
  repeat(async () => {
    const html = await (await ask(part.dataset.live)).text();
    if (html !== shown) part.innerHTML = shown = html;
  });
}

for (const part of document.querySelectorAll("[data-until-done]")) {
  repeat(async () => {
    const { running } = await (await ask(part.dataset.untilDone)).json();
    if (!running) location.reload();
  });
}
