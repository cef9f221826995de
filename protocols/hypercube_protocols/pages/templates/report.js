"use strict";
const wanted = document.getElementById("wanted");
let samples = null;

function answer(id) {
  samples ??= new Map([...document.querySelectorAll(".id")].map((element) => [element.textContent, element]));
  const element = samples.get(id);
  if (!element) return "No sample has exactly this id.";
  const basis = element.closest("tr, .alike").querySelector(".basis").textContent.trim();
  return `${id} is ${element.closest("[data-call]").dataset.call}. ${basis}`;
}

document.getElementById("search").hidden = false;
wanted.oninput = () => {
  const id = wanted.value.trim().normalize("NFC");
  document.getElementById("answer").textContent = id && answer(id);
};
// The next scan then replaces this one.
wanted.onkeydown = (event) => {
  if (event.key === "Enter") wanted.select();
};
