// Parts of a page that keep themselves up to date, and never show old news as the present.

import { ask, complain } from "./api.js";

const REFRESH_MS = 3000;
const PATIENCE_MS = 6000;

function repeat(work) {
  setTimeout(async () => {
    if (!document.hidden) await work();
    repeat(work);
  }, REFRESH_MS);
}

for (const part of document.querySelectorAll("[data-live]")) {
  const noAnswer = document.getElementById("no-answer").innerHTML;
  let shown = "";
  const show = (html) => {
    if (html === shown) return;
    const focused = part.contains(document.activeElement) && document.activeElement.href;
    part.innerHTML = shown = html;
    [...part.querySelectorAll("a")].find((link) => link.href === focused)?.focus({ preventScroll: true });
  };
  repeat(async () => {
    const late = setTimeout(show, PATIENCE_MS, noAnswer);
    const html = ask(part.dataset.live).then((response) => response.text());
    show(await html.catch(() => noAnswer));
    clearTimeout(late);
  });
}

for (const part of document.querySelectorAll("[data-until-done]")) {
  const reloadIfDone = async () => {
    const { running } = await (await ask(part.dataset.untilDone)).json();
    if (!running) location.reload();
  };
  repeat(() => reloadIfDone().catch(complain));
}
