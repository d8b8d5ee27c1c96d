// The entry forms: a probe's spot is tapped on the map, and a removal is asked about first.

class SpotPicker {
  constructor(element) {
    const { field, frames, ranges, spot } = JSON.parse(element.querySelector("script").textContent);
    this.disc = new Disc(element.querySelector(".disc"), field);
    this.form = element.closest("form");
    const name = ["vwc_root", "vwc_0_60", "vwc_0_20"].find((each) => each in ranges);
    const [colours, range] = [shades("water"), legibleRange(ranges[name] ?? [0, 1])];
    const values = decodeLayer(frames[0].layers[name], field.rings * field.sectors);
    this.disc.paint(values.map((value) => colours[shadeOf(value, range)] ?? NO_VALUE));
    this.disc.showPipe(frames[0].pipe);
    this.disc.showCross(spot);
    this.disc.element.addEventListener("click", (event) => this.tap(event));
    this.form.addEventListener("input", () => this.read());
    this.read();
  }

  get unitM() {
    return inInches() ? settings.mPerFoot : 1;
  }

  tap(event) {
    const at = this.disc.shares(event);
    if (this.disc.cellAt(...at) < 0) return;
    this.place = this.disc.polar(...at);
    this.show();
  }

  read() {
    const [distance, bearing] = [this.form.distance, this.form.bearing].map(({ value }) => parseFloat(value.replace(",", ".")));
    this.place = Number.isNaN(distance + bearing) ? null : [distance * this.unitM, bearing];
    this.disc.showPin(this.place);
  }

  /** Also after a change of units, which must not move the spot. */
  show() {
    this.disc.showScale();
    this.disc.showPin(this.place);
    if (!this.place) return;
    this.form.distance.value = Math.floor(this.place[0] / this.unitM);
    this.form.bearing.value = Number(this.place[1].toFixed(1));
  }
}

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});
