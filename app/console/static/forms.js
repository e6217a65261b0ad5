// Sends forms without leaving the page until they are accepted, so that a refusal, an outage or an ended
// session loses neither typed text nor a chosen file. A form is sent once, however often it is clicked.

import { complain, reason, send } from "./api.js";

const sending = new Set();

async function submit(form, body) {
  const response = await send(form.getAttribute("action"), { method: "POST", body });
  if (response.ok) return go(new URL((await response.json()).location, location));
  if (!response.headers.get("Content-Type")?.startsWith("text/html")) throw new Error(await reason(response));
  // The form's own page, with the refusal on it.
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const seen = page.querySelector("[name=seen]");
  if (seen) form.elements.seen.value = seen.value;
  throw new Error(page.querySelector("[role=alert]:not([hidden])").textContent);
}

function go(url) {
  const here = url.pathname === location.pathname && url.search === location.search;
  location.assign(url);
  if (here && url.hash) location.reload();
}

function refuse(form, error) {
  const place = form.querySelector("[data-refusal]");
  if (!place) return complain(error);
  Object.assign(place, { textContent: error.message, hidden: false });
  place.scrollIntoView({ block: "nearest" });
}

// A button that would pass over what has just been chosen in another form.
function block({ target }) {
  const button = document.getElementById(target.form?.dataset.blocks);
  if (button) Object.assign(button, { textContent: button.dataset.blocked, disabled: true });
}

document.addEventListener("input", block);
document.addEventListener("change", block);

document.addEventListener("submit", async (event) => {
  const { target: form, submitter: button } = event;
  if (event.defaultPrevented || form.getAttribute("method") !== "post") return;
  if (sending.has(form) || (form.dataset.confirm && !confirm(form.dataset.confirm))) return event.preventDefault();
  if ("plain" in form.dataset) return; // its answer is a page or a file, and no redirection
  event.preventDefault();
  const body = new FormData(form, button);
  const idle = [...(button?.childNodes ?? [])];
  const rest = () => {
    sending.delete(form);
    button?.replaceChildren(...idle);
    button?.removeAttribute("aria-disabled");
  };
  sending.add(form);
  button?.setAttribute("aria-disabled", "true");
  if (form.dataset.busy) button?.replaceChildren(form.dataset.busy);
  try {
    await submit(form, body);
    addEventListener("pagehide", rest, { once: true });
  } catch (error) {
    rest();
    refuse(form, error);
  }
});
