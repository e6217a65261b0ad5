// Requests to the console's own server, signing in again without leaving the page, and showing errors.

const SHOWN_MS = 8000;
let hiding;
let signingIn = null;

// The response, whatever its status. If the session has ended, the request waits for a new one.
export async function send(url, options = {}) {
  const response = await request(url, options);
  if (!response.headers.has("X-Sign-In")) return response;
  await (signingIn ??= signIn().finally(() => (signingIn = null)));
  return request(url, options);
}

export async function ask(url, options = {}) {
  const response = await send(url, options);
  if (response.ok) return response;
  throw new Error(await reason(response));
}

export async function reason(response) {
  const refusal = await response.json().catch(() => ({}));
  return refusal.detail ?? `The server answered with status ${response.status}.`;
}

export function complain(error) {
  const banner = document.getElementById("trouble");
  banner.textContent = error.message;
  banner.hidden = false;
  clearTimeout(hiding);
  hiding = setTimeout(() => (banner.hidden = true), SHOWN_MS);
}

function request(url, options) {
  const token = document.querySelector("meta[name=csrf]").content;
  const headers = { "X-CSRF-Token": token, ...options.headers };
  return fetch(url, { ...options, headers }).catch(() => {
    throw new Error("The server cannot be reached.");
  });
}

function signIn() {
  const dialog = document.getElementById("sign-in");
  const form = dialog.querySelector("form");
  const alert = form.querySelector("[role=alert]");
  dialog.showModal();
  return new Promise((resolve, reject) => {
    dialog.onclose = () => reject(new Error("You are signed out, so nothing was saved."));
    form.onsubmit = async (event) => {
      event.preventDefault();
      try {
        const response = await request("/login", { method: "POST", body: new FormData(form) });
        if (!response.ok) throw new Error(await reason(response));
        const { csrf } = await response.json();
        document.querySelector("meta[name=csrf]").content = csrf;
        for (const field of document.getElementsByName("csrf")) field.value = csrf;
        alert.hidden = true;
        resolve();
        dialog.close();
      } catch (error) {
        Object.assign(alert, { textContent: error.message, hidden: false });
      }
      form.elements.password.value = "";
    };
  });
}
