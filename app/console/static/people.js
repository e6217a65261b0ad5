// Offers listings while a name is typed into a field with list="people". The id tells namesakes apart.

import { ask } from "./api.js";

const list = document.getElementById("people");

document.addEventListener("input", async ({ target }) => {
  const typed = target.value;
  if (target.list !== list || !typed.trim() || typed.includes("(#")) return;
  const { items } = await (await ask(`/api/listings?limit=10&q=${encodeURIComponent(typed)}`)).json();
  if (target.value !== typed) return;
  const offered = items.filter((each) => !each.hidden);
  const name = ({ given, surname, id }) => `${given} ${surname} (#${id})`.trim();
  list.replaceChildren(...offered.map((each) => new Option(each.department, name(each))));
});
