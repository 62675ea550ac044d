// One frame's timing, as the twins have it: VSYNC, each chain's transfer, and when each band is lit.

import { byId, element, setText } from "./dom.js";

const MOST_TICKS = 6;
const PAUSES = { moving: "the rate is moving", slow: "the rate is under 50 Hz", unlocked: "the chips cannot follow this rate" };

const percent = (share) => `${(100 * share).toFixed(2)}%`;
const time = (us) => (us < 1000 ? `${Math.round(us)} µs` : `${Number((us / 1000).toPrecision(3))} ms`);

/** A round step, in the same unit. */
function tickOf(span) {
  const decade = 10 ** Math.floor(Math.log10(span / MOST_TICKS));
  return [1, 2, 5, 10].map((each) => each * decade).find((step) => span / step <= MOST_TICKS);
}

/** Fill a row with bars, each from one share of the frame to another. */
function draw(row, title, spans) {
  row.title = title;
  while (row.children.length > spans.length) row.lastChild.remove();
  while (row.children.length < spans.length) row.append(element("i", {}));
  spans.forEach(([from, to], at) => Object.assign(row.children[at].style, { left: percent(from), width: percent(to - from) }));
}

export class Timing {
  constructor(board, highlight) {
    this.board = board;
    this.highlight = highlight;
  }

  build() {
    const { board } = this;
    const lane = (id, rows) => element("div", { id: `lane-${id}`, className: "lane" }, ...rows);
    const label = (...lines) => element("span", {}, ...lines.map((line) => element("span", {}, line)));
    const devices = board.chips.flatMap(({ devices }, chip) =>
      Array.from({ length: devices }, (_, device) => {
        const pixels = board.pixelsOfDevice(chip, device);
        const depth = pixels.reduce((sum, pixel) => sum + board.position(pixel)[1], 0) / pixels.length;
        const row = element("div", { onpointerenter: () => this.highlight(pixels), onpointerleave: () => this.highlight([]) });
        return { chip, device, depth, row };
      }),
    );
    this.bands = devices.filter(({ depth }) => depth >= 0).sort((a, b) => a.depth - b.depth);
    this.pulse = element("div", {});
    this.transfers = board.chips.map(() => element("div", {}));
    const isBanded = this.bands.at(-1).depth > this.bands[0].depth;
    byId("lanes").append(
      label("VSYNC"), lane("vsync", [this.pulse]),
      label("Transfer"), lane("transfer", this.transfers),
      isBanded ? label("Top", "Lit", "Bottom") : label("Lit"), lane("lit", this.bands.map(({ row }) => row)),
      label(), element("div", { id: "axis" }),
    );
  }

  show({ timing, status }) {
    // Once shown it stays, so that the panel does not jump when VSYNC falters.
    if (!timing) return this.bands && setText("timing-note", "no VSYNC", "warn");
    if (!this.bands) this.build();
    byId("timing").hidden = false;
    const { period_us, pulse_us, chips } = timing;
    draw(this.pulse, `VSYNC is high for ${time(pulse_us)}`, [[0, pulse_us / period_us]]);
    chips.forEach(({ transfer_us }, chip) => {
      if (!transfer_us) return;
      const [from, to] = transfer_us.map((us) => us / period_us);
      const spans = to > 1 && from < 1 ? [[from, 1], [0, to - 1]] : [[from % 1, (from % 1) + to - from]];
      draw(this.transfers[chip], `Chip ${chip}: the last frame took ${time(transfer_us[1] - transfer_us[0])}`, spans);
    });
    for (const { chip, device, row } of this.bands) {
      const lit = chips[chip].lit[device];
      const when = lit ? `lit from ${time(lit[0] * period_us)} to ${time(lit[1] * period_us)}` : "dark";
      draw(row, `${this.board.deviceName(chip, device)}: ${when}`, lit ? [lit] : []);
    }
    this.showAxis(period_us);
    this.showNote(timing, status.strobe);
  }

  showAxis(period_us) {
    const step = tickOf(period_us);
    const ticks = Array.from({ length: Math.ceil((0.97 * period_us) / step) }, (_, at) => {
      const tick = element("span", {}, at ? time(at * step) : "0");
      tick.style.left = percent((at * step) / period_us);
      return tick;
    });
    byId("axis").replaceChildren(...ticks);
    byId("lanes").style.setProperty("--tick", percent(step / period_us));
  }

  showNote({ period_us, chips }, strobe) {
    const windows = chips.flatMap(({ lit }) => lit).filter(Boolean);
    const share = Math.max(...windows.map(([from, to]) => to - from));
    const ma = Math.max(...chips.flatMap(({ string_ma }) => string_ma));
    const lit = share < 1 ? `lit for ${Math.round(100 * share)} %` : "lit throughout";
    const paused = strobe?.state === "paused";
    const note = [
      `${time(period_us)}, ${Number((1e6 / period_us).toFixed(1))} Hz`,
      windows.length ? `${lit} at ${ma.toPrecision(3)} mA` : "dark",
      ...(paused ? [`strobe paused: ${PAUSES[strobe.why]}`] : []),
    ].join(" · ");
    setText("timing-note", note, paused ? "warn" : "");
    byId("lanes").ariaLabel = `One frame: ${note}`;
  }
}
