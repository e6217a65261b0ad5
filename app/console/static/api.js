// Requests to the console's own server, and the one place where their errors are shown.

const SHOWN_MS = 8000;
let hiding;

export async function ask(url, options = {}) {
  const token = document.querySelector("meta[name=csrf]").content;
  const headers = { "X-CSRF-Token": token, ...options.headers };
  const response = await fetch(url, { ...options, headers }).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  if (response.status === 401 || response.redirected) location.reload(); // the session has ended
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.detail ?? `The server answered with status ${response.status}.`);
}

export function complain(error) {
  const banner = document.getElementById("trouble");
  banner.textContent = error.message;
  banner.hidden = false;
  clearTimeout(hiding);
  hiding = setTimeout(() => (banner.hidden = true), SHOWN_MS);
}
