// The field as a picture, north up: cells on a canvas, under an SVG of the edge, the pipe and the scale.
// A part circle is enlarged to fill the same square. Cells are numbered ring * sectors + sector.

const SIDE = 400; // of the SVG's view box

class Disc {
  constructor(element, field) {
    this.element = element;
    this.field = field;
    this.canvas = element.querySelector("canvas");
    this.fit();
    const size = this.canvas.width;
    this.cellOfPixel = Int32Array.from({ length: size * size }, (_, pixel) =>
      this.cellAt(((pixel % size) + 0.5) / size, (Math.floor(pixel / size) + 0.5) / size),
    );
    this.draw(".edge", this.patch(0, field.radius_m, field.start_deg, field.span_deg));
  }

  /** Finds the scale and the pivot point's place. A part circle leaves room for the north arrow and the scale bar. */
  fit() {
    const { start_deg, span_deg, radius_m } = this.field;
    const rim = Array.from({ length: 73 }, (_, step) => ((start_deg + (span_deg * step) / 72) * Math.PI) / 180);
    const [across, down] = [rim.map(Math.sin), rim.map((angle) => -Math.cos(angle))].map((values) => {
      const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
      return { middle: (low + high) / 2, size: high - low };
    });
    const radius = (SIDE * (span_deg < 360 ? 0.82 : 0.94)) / Math.max(across.size, down.size);
    this.perMetre = radius / radius_m;
    this.centre = [SIDE / 2 - radius * across.middle, SIDE / 2 - radius * down.middle];
  }

  /** Where a tap fell, as shares of the square's side. */
  shares({ clientX, clientY }) {
    const box = this.element.getBoundingClientRect();
    return [(clientX - box.left) / box.width, (clientY - box.top) / box.height];
  }

  /** The distance in metres and the bearing of a place given as such shares. */
  polar(across, down) {
    const [east, north] = [across * SIDE - this.centre[0], this.centre[1] - down * SIDE];
    return [Math.sqrt(east * east + north * north) / this.perMetre, ((Math.atan2(east, north) * 180) / Math.PI + 360) % 360];
  }

  /** The cell there, or -1 outside the field. */
  cellAt(across, down) {
    const { radius_m, rings, sectors, start_deg, span_deg } = this.field;
    const [radiusM, bearingDeg] = this.polar(across, down);
    const [outward, along] = [radiusM / radius_m, ((bearingDeg - start_deg + 360) % 360) / span_deg];
    return outward < 1 && along < 1 ? Math.floor(outward * rings) * sectors + Math.floor(along * sectors) : -1;
  }

  /** The distance and bearing of a cell's middle. */
  place(cell) {
    const { radius_m, rings, sectors, start_deg, span_deg } = this.field;
    return {
      radiusM: ((Math.floor(cell / sectors) + 0.5) * radius_m) / rings,
      bearingDeg: (start_deg + (((cell % sectors) + 0.5) * span_deg) / sectors) % 360,
    };
  }

  /** The cell some rings outward and some sectors clockwise of another. */
  neighbour(cell, outward, clockwise) {
    const { rings, sectors, span_deg } = this.field;
    const within = (index, count) => Math.min(Math.max(index, 0), count - 1);
    const sector = (cell % sectors) + clockwise;
    const ring = within(Math.floor(cell / sectors) + outward, rings);
    return ring * sectors + (span_deg < 360 ? within(sector, sectors) : (sector + sectors) % sectors);
  }

  paint(colourOfCell) {
    const words = new Uint32Array(Uint8ClampedArray.from(colourOfCell.flat()).buffer);
    const pixels = new Uint32Array(this.cellOfPixel.length);
    for (let pixel = 0; pixel < pixels.length; pixel++) {
      const cell = this.cellOfPixel[pixel];
      if (cell >= 0) pixels[pixel] = words[cell];
    }
    const image = new ImageData(new Uint8ClampedArray(pixels.buffer), this.canvas.width);
    this.canvas.getContext("2d").putImageData(image, 0, 0);
  }

  /** A line from the pivot point, with an arrowhead at its tip while it moves. */
  showPipe(pipe) {
    if (!pipe) return this.draw(".pipe", "");
    const { radius_m } = this.field;
    const at = (share, aheadDeg = 0) => this.point(share * radius_m, pipe.bearing_deg + aheadDeg);
    const way = pipe.state === "clockwise" ? 1 : pipe.state === "anticlockwise" ? -1 : 0;
    const arrow = way ? `M${at(0.87, 2.5 * way)}L${at(0.91, 5 * way)}L${at(0.95, 2.3 * way)}` : "";
    this.draw(".pipe", `M${at(0)}m-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0M${at(0)}L${at(1)}${arrow}`);
  }

  showPicked(cell) {
    if (cell < 0) return this.draw(".picked", "");
    const { radiusM, bearingDeg } = this.place(cell);
    const [widthM, widthDeg] = [this.field.radius_m / this.field.rings, this.field.span_deg / this.field.sectors];
    this.draw(".picked", this.patch(radiusM - widthM / 2, radiusM + widthM / 2, bearingDeg - widthDeg / 2, widthDeg));
  }

  /** Marks where a probe profile would help most. A place is [metres, degrees]. */
  showCross(place) {
    this.draw(".cross", place ? `M${this.point(...place)}m-7-7l14 14m0-14l-14 14` : "");
  }

  showPin(place) {
    this.draw(".pin", place ? `M${this.point(...place)}c-4-8-9-12-9-18a9 9 0 0 1 18 0c0 6-5 10-9 18z` : "");
  }

  /** A bar of the longest round length that fits in the corner. */
  showScale() {
    const unitM = inInches() ? settings.mPerFoot : 1;
    const most = (0.2 * SIDE) / this.perMetre / unitM;
    const power = 10 ** Math.floor(Math.log10(most));
    const lengthM = [5, 2, 1].find((factor) => factor * power <= most) * power * unitM;
    this.draw(".scale path", `M2 390v5h${lengthM * this.perMetre}v-5`);
    this.element.querySelector(".scale text").textContent = distance(lengthM);
  }

  point(radiusM, bearingDeg) {
    const [radius, angle] = [radiusM * this.perMetre, (bearingDeg * Math.PI) / 180];
    return `${this.centre[0] + radius * Math.sin(angle)} ${this.centre[1] - radius * Math.cos(angle)}`;
  }

  patch(innerM, outerM, fromDeg, spanDeg) {
    const steps = Math.ceil(spanDeg / 2);
    const arc = (m) => Array.from({ length: steps + 1 }, (_, i) => this.point(m, fromDeg + (spanDeg * i) / steps));
    return `M${arc(outerM).join("L")}${spanDeg < 360 ? "L" : "M"}${arc(innerM).reverse().join("L")}Z`;
  }

  draw(selector, path) {
    for (const element of this.element.querySelectorAll(selector)) element.setAttribute("d", path);
  }
}
