// Plays the sounds that buttons name by a data attribute.

import { ask, complain } from "./api.js";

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
    const field = button.form.elements[name];
    url.searchParams.set(name, field.type === "checkbox" ? field.checked : field.value);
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

player.addEventListener("ended", silence);

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-play]");
  if (button) play(button);
});
