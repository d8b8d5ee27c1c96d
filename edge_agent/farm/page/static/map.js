// The map's card: its switches choose a layer and a time, and the disc, legend and readout follow.

const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
const ARROWS = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowRight: [0, 1], ArrowLeft: [0, -1] };
const formatBearing = (deg) => `${Math.round(deg) % 360}° (${COMPASS[Math.round(deg / 45) % 8]})`;

function strong(text) {
  return Object.assign(document.createElement("strong"), { textContent: text });
}

class MapCard {
  constructor(card) {
    this.find = (selector) => card.querySelector(selector);
    this.data = JSON.parse(this.find("script").textContent);
    this.cells = this.data.field.rings * this.data.field.sectors;
    this.disc = new Disc(this.find(".disc"), this.data.field);
    this.slider = this.find("[type=range]");
    this.picked = -1;
    this.disc.showCross(this.data.spot);
    card.addEventListener("input", () => this.show());
    this.find(".disc").addEventListener("click", (event) => this.tap(event));
    this.find(".disc").addEventListener("keydown", (event) => this.press(event));
  }

  show() {
    const view = this.find("[name$=-show]:checked").value;
    const [depths, parameter, uncertainty] = [".depths", "select", "[role=switch]"].map(this.find);
    const depth = depths.querySelector(":checked")?.value ?? "vwc_0_20";
    this.name = { moisture: depth, depletion: "depletion_share", soil: parameter.value }[view];
    this.frame = view === "soil" ? this.data.soil : this.data.frames[this.slider.value];

    depths.hidden = view === "soil";
    depths.disabled = view === "depletion";
    parameter.hidden = view !== "soil";
    this.slider.disabled = view === "soil" || this.data.frames.length < 2;
    const { sd } = QUANTITIES[this.name];
    uncertainty.disabled = !(sd in this.data.ranges);

    if (uncertainty.checked && !uncertainty.disabled) this.paint(sd, uncertaintyOf(QUANTITIES[this.name]));
    else this.paint(this.name, QUANTITIES[this.name]);
    this.disc.showPipe(this.frame.pipe);
    this.disc.showScale();
    this.showTime();
    this.showPicked();
  }

  values(name) {
    return decodeLayer(this.frame.layers[name], this.cells);
  }

  paint(name, { title, scale, format, ends, range, log }) {
    const [low, high] = range ?? legibleRange(this.data.ranges[name] ?? [0, 1]);
    const colours = shades(scale);
    this.disc.paint(this.values(name).map((value) => colours[shadeOf(value, [low, high], log)] ?? NO_VALUE));

    const strip = new ImageData(Uint8ClampedArray.from(colours.flat()), SHADES);
    this.find(".legend canvas").getContext("2d").putImageData(strip, 0, 0);
    this.find(".legend p").textContent = title;
    const [left, middle, right] = this.find(".legend div").children;
    const end = (value, meaning) => (meaning ? `${format(value)} (${meaning})` : format(value));
    left.textContent = end(low, ends?.[0]);
    middle.textContent = format(log ? Math.sqrt(low * high) : (low + high) / 2);
    right.textContent = end(high, ends?.[1]);
  }

  showTime() {
    const { label, pipe } = this.frame;
    this.slider.setAttribute("aria-valuetext", label);
    this.find(".timeline strong").textContent = label;
    const where = pipe ? [`Pipe at ${formatBearing(pipe.bearing_deg)}`, pipe.state] : ["Pipe's position unknown"];
    this.find(".timeline span").textContent = where.filter(Boolean).join(", ");
  }

  showPicked() {
    this.disc.showPicked(this.picked);
    if (this.picked < 0) return this.find(".readout").replaceChildren("Tap the map for a cell's value.");
    const quantity = QUANTITIES[this.name];
    const [value, sd] = [this.name, quantity.sd].map((name) => this.values(name)[this.picked]);
    const { radiusM, bearingDeg } = this.disc.place(this.picked);
    this.find(".readout").replaceChildren(
      strong(Number.isNaN(value) ? "No value" : quantity.format(value)),
      Number.isNaN(sd) ? "" : ` ±${quantity.format(sd)}`,
      ` at ${distance(radiusM)}, ${formatBearing(bearingDeg)}`,
    );
  }

  tap(event) {
    this.picked = this.disc.cellAt(...this.disc.shares(event));
    this.showPicked();
  }

  press(event) {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    const { rings, sectors } = this.data.field;
    this.picked = this.picked < 0 ? (rings >> 1) * sectors : this.disc.neighbour(this.picked, ...ARROWS[event.key]);
    this.showPicked();
  }

  /** The time that the slider was moved back to, or null while it follows the latest map. */
  get pastTimeS() {
    return this.slider.value === this.slider.max ? null : this.data.frames[this.slider.value].time_s;
  }

  set pastTimeS(timeS) {
    const index = timeS === null ? -1 : this.data.frames.findIndex((frame) => frame.time_s >= timeS);
    this.slider.value = index < 0 ? this.slider.max : index;
  }
}
