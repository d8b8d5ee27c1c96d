// Time passing while the page lies open: ages grow, old data is flagged, and a served page fetches its news.

const REFRESH_MS = 30_000;
const ANSWER_MS = 1500; // for the first minute of an entry that is waiting

// A served page was made just now, so it trusts the server's clock over the phone's.
const clockErrorS = settings.live ? Date.now() / 1000 - settings.nowS : 0;

function showAges() {
  if (settings.clockStopped) return;
  const nowS = Date.now() / 1000 - clockErrorS;
  for (const element of document.querySelectorAll("[data-since]")) {
    const ageS = nowS - element.dataset.since;
    const [name, unitS] = settings.ageUnits.find(([, unitS]) => ageS >= 2 * unitS) ?? [];
    element.textContent = name ? `${Math.floor(ageS / unitS)} ${name}` : "a moment";
  }
  for (const element of document.querySelectorAll("[data-show-from]")) {
    if (nowS > element.dataset.showFrom) element.hidden = false;
  }
}

let fetching = false;

function awaitsAnswer() {
  const entered = document.querySelector("[data-state=waiting]")?.dataset.entered;
  return !fetching && Date.now() / 1000 - clockErrorS - entered < 60;
}

/** The page's new main element, or null if there is no news or no answer. */
async function fetchNews() {
  const headers = { "If-None-Match": `"${document.querySelector("main").dataset.version}"` };
  let html = null;
  fetching = true;
  try {
    const response = await fetch(location.href, { headers, signal: AbortSignal.timeout(4 * REFRESH_MS) });
    if (response.redirected) location.reload(); // the login has lapsed
    else if (response.ok || response.status === 304) html = await response.text();
  } catch {
    // The notice below says so, and the next try is soon.
  }
  fetching = false;
  document.getElementById("unreachable").hidden = html !== null;
  if (!html) return null;
  const parsed = new DOMParser().parseFromString(html.slice(html.indexOf("<main")), "text/html");
  return parsed.querySelector("main");
}

/** Swaps in a new main element, keeping what the reader had chosen, typed, opened and focused. */
function replaceMain(fresh) {
  const old = document.querySelector("main");
  const twin = ({ name, type, value }) =>
    fresh.querySelector(`[name="${name}"]${type === "radio" ? `[value="${value}"]` : ""}`);
  const focused = old.contains(document.activeElement) && document.activeElement.name && twin(document.activeElement);
  for (const control of old.querySelectorAll("input:checked, select, [type=search]")) {
    Object.assign(twin(control) ?? {}, { checked: control.checked, value: control.value });
  }
  for (const { id } of old.querySelectorAll("details[open]")) fresh.querySelector(`#${id}`)?.setAttribute("open", "");
  old.replaceWith(fresh);
  if (focused) focused.focus({ preventScroll: true });
}
