// The season's card: shows the chosen curve, and reads out the day under the pointer from the card's own table.

class SeasonCard {
  constructor(card) {
    this.card = card;
    card.addEventListener("input", () => this.show());
    for (const type of ["pointermove", "pointerdown"]) {
      card.querySelector(".plots").addEventListener(type, (event) => this.point(event));
    }
  }

  show() {
    this.depth = this.card.querySelector("input:checked").value;
    for (const curve of this.card.querySelectorAll("[data-curve]")) curve.hidden = curve.dataset.curve !== this.depth;
    for (const cursor of this.card.querySelectorAll(".cursor")) cursor.removeAttribute("x1");
    this.card.querySelector(".readout").replaceChildren("Tap the chart for a day's figures.");
  }

  point(event) {
    const box = this.card.querySelector(".plots > .plot").getBoundingClientRect();
    const { rows } = this.card.querySelector("tbody"); // newest first
    const dayPercent = this.card.querySelector(".plots").dataset.daysEnd / rows.length; // the forecast has the rest
    const day = Math.min(Math.max(Math.floor((100 * (event.clientX - box.left)) / box.width / dayPercent), 0), rows.length - 1);
    for (const cursor of this.card.querySelectorAll(".cursor")) {
      for (const end of ["x1", "x2"]) cursor.setAttribute(end, `${dayPercent * (day + 0.5)}%`);
    }
    const { cells } = rows[rows.length - 1 - day];
    const copy = (column) => cells[column].cloneNode(true).childNodes;
    const quantity = this.depth === "depletion" ? " depletion " : " moisture ";
    const column = this.card.querySelector(`[data-depth=${this.depth}]`).cellIndex;
    this.card
      .querySelector(".readout")
      .replaceChildren(strong(cells[0].textContent), quantity, ...copy(column), ", rain ", ...copy(1), ", irrigation ", ...copy(2));
  }
}
