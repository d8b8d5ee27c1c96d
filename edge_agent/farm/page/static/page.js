// Starts the page, and moves between the list and its pivots. A pivot's cards wake only when it is shown.

const cards = new WeakMap();

function cardOf(element, Card) {
  if (!cards.has(element)) cards.set(element, new Card(element));
  return cards.get(element);
}

function visibleMap() {
  const element = document.querySelector(".pivot:not([hidden]) .map");
  return element && cardOf(element, MapCard);
}

function showView() {
  const pivots = [...document.querySelectorAll(".pivot")];
  const list = document.getElementById("pivots");
  const alone = !list || list.querySelectorAll("li").length === 1;
  const shown = alone ? pivots[0] : document.getElementById(location.hash.slice(1))?.closest(".pivot");
  for (const pivot of pivots) pivot.hidden = pivot !== shown;
  if (list) list.hidden = Boolean(shown) && !alone;
  if (alone) shown?.querySelector(".back")?.remove();
  visibleMap()?.show();
  const season = shown?.querySelector(".season");
  if (season) cardOf(season, SeasonCard).show();
  const spot = document.querySelector(".spot");
  if (spot) cardOf(spot, SpotPicker).show();
  filterList();
  showAges();
}

function filterList() {
  const wanted = document.querySelector(".search")?.value.trim().toLowerCase() ?? "";
  for (const name of document.querySelectorAll(".fleet .name")) {
    name.parentElement.hidden = !name.textContent.toLowerCase().includes(wanted);
  }
}

function useUnits(units) {
  document.documentElement.dataset.units = units;
  document.querySelector(`[name=units][value=${units}]`).checked = true;
}

/** Stores the reader's units, if given, and returns those stored. Some browsers deny a page any storage. */
function rememberedUnits(units) {
  try {
    if (units) localStorage.setItem("pivot-agent units", units);
    return localStorage.getItem("pivot-agent units");
  } catch {
    return null;
  }
}

async function refresh() {
  showAges();
  const fresh = settings.live && !document.hidden && document.querySelector("main[data-version]") && (await fetchNews());
  if (!fresh) return;
  const before = visibleMap();
  replaceMain(fresh);
  const after = visibleMap();
  if (before && after) Object.assign(after, { pastTimeS: before.pastTimeS, picked: Math.min(before.picked, after.cells - 1) });
  showView();
}

document.addEventListener("input", ({ target }) => {
  if (target.name === "search") filterList();
  if (target.name === "units") {
    useUnits(target.value);
    rememberedUnits(target.value);
    showView();
  }
});

window.addEventListener("hashchange", () => {
  showView();
  const target = document.getElementById(location.hash.slice(1) || "pivots");
  target?.scrollIntoView();
  target?.querySelector("h1")?.focus({ preventScroll: true });
});

// A browser that restores a form on the way back restores the switch too, and the labels must say what will be sent.
window.addEventListener("pageshow", () => useUnits(document.querySelector("[name=units]:checked").value));

document.documentElement.classList.add("scripts");
if (settings.live && !settings.unitsFixed && ["mm", "in"].includes(rememberedUnits())) useUnits(rememberedUnits());
showView();
document.addEventListener("visibilitychange", refresh);
setInterval(refresh, REFRESH_MS);
setInterval(() => awaitsAnswer() && refresh(), ANSWER_MS);
