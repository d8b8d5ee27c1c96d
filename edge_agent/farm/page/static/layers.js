// What each map layer holds, and how its values are put into words.

const settings = JSON.parse(document.getElementById("settings").textContent);
const inInches = () => document.documentElement.dataset.units === "in";

const percent = (digits) => (share) => `${(100 * share).toFixed(digits)}%`;
const figure = (value) => String(Number(value.toPrecision(3)));
const perDay = (m) => (inInches() ? `${figure((1000 * m) / settings.mmPerInch)} in/day` : `${figure(1000 * m)} mm/day`);
const distance = (m) => (inInches() ? `${Math.round(m / settings.mPerFoot)} ft` : `${Math.round(m)} m`);

const MOISTURE = { title: "Moisture by volume", scale: "water", format: percent(1), ends: ["drier", "wetter"] };
const QUANTITIES = {
  vwc_0_20: { ...MOISTURE, sd: "sd_0_20" },
  vwc_0_60: { ...MOISTURE, sd: "sd_0_60" },
  vwc_root: { ...MOISTURE, sd: "sd_root" },
  depletion_share: {
    title: "Depletion: share of the root zone's available water that is gone",
    scale: "dryness",
    format: percent(0),
    ends: ["full", "wilting"],
    range: [0, 1],
  },
  ks_m_per_day: { title: "Conductivity when saturated", scale: "soil", format: perDay, sd: "sd_ks_m_per_day", log: true },
  theta_s: { title: "Moisture when saturated", scale: "soil", format: percent(1), sd: "sd_theta_s" },
  theta_r: { title: "Residual moisture", scale: "soil", format: percent(1), sd: "sd_theta_r" },
  alpha_per_m: { title: "Air entry, α", scale: "soil", format: (value) => `${figure(value)} /m`, sd: "sd_alpha_per_m" },
  n: { title: "Pore-size index, n", scale: "soil", format: figure, sd: "sd_n" },
};

/** The same quantity's standard deviation, as a quantity in its own right. */
function uncertaintyOf(quantity) {
  const format = (value) => `±${quantity.format(value)}`;
  return { title: "Uncertainty, one standard deviation", scale: "uncertainty", format, ends: ["surer", "less sure"] };
}

/** A layer's value in each cell, NaN where there is none. This is the inverse of link/layers.py. */
function decodeLayer(layer, cells) {
  if (!layer) return new Array(cells).fill(NaN);
  return Array.from(atob(layer.data), (character) => {
    const byte = character.charCodeAt(0);
    const value = byte === 255 ? NaN : layer.offset + layer.step * byte;
    return layer.log ? Math.exp(value) : value;
  });
}

/** Widens a range that is nearly a point, so that rounding noise is not painted as a pattern. */
function legibleRange([low, high]) {
  const middle = (low + high) / 2;
  const half = Math.max((high - low) / 2, Math.abs(middle) * 0.02, 1e-6);
  return [middle - half, middle + half];
}
