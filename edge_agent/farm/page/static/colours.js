// Colour scales. Each darkens steadily from end to end, so it reads in any colour vision, and in grey print.

const SCALES = {
  water: ["#fbf3cf", "#c3e0b4", "#6dbfb8", "#2f8fb8", "#23589c", "#14265c"],
  dryness: ["#f7f9f7", "#f3dda2", "#e9ae56", "#d37a2a", "#9a4517", "#54230f"],
  uncertainty: ["#f7f4f9", "#d8cde8", "#ae9bd1", "#8166b3", "#573a8c", "#2e1659"],
  soil: ["#f8edb8", "#d4c28a", "#a39a7c", "#71757a", "#435172", "#162c55"],
};
const SHADES = 256;
const NO_VALUE = [128, 128, 128, 40];

/** A scale as SHADES colours, each [red, green, blue, alpha]. */
function shades(name) {
  const stops = SCALES[name].map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  return Array.from({ length: SHADES }, (_, shade) => {
    const place = (shade / (SHADES - 1)) * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    return [...stops[below].map((from, i) => from + (stops[below + 1][i] - from) * (place - below)), 255];
  });
}

/** `log` is for a quantity that spans orders of magnitude. */
function shadeOf(value, [low, high], log) {
  const share = log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
  return Math.round(Math.min(Math.max(share, 0), 1) * (SHADES - 1));
}
