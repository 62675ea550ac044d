// The panel on the page: its size, the marks on it, and pointing and clicking.

import { byId, setLines } from "./dom.js";
import { Glow } from "./glow.js";

const MOST_PITCH_PX = 180;
const MOST_CANVAS_PX = 16384;
const LEAST_MARK_PX = 16;
const MOVES = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const SHAPES = {
  open: (x, y, r) => `M${x - r} ${y - r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`,
  short: (x, y, r) => `M${x - 1.2 * r} ${y}h${2.4 * r}`,
  reported: (x, y, r) => `M${x} ${y - 3 * r}a${3 * r} ${3 * r} 0 1 0 0.001 0`,
};

const chosen = (name) => document.querySelector(`[name=${name}]:checked`).value;
const percent = (duty) => `${Number((100 * duty).toPrecision(4))} %`;

function setAttributes(target, attributes) {
  for (const [name, value] of Object.entries(attributes)) target.setAttribute(name, value);
  return target;
}

export class Panel {
  pointed = null; // the pixel under the pointer or the keyboard's cursor
  cursor = 0; // where the last key or click left it
  drive = null; // every duty, and then every current
  state = null;

  constructor(board, act) {
    this.board = board;
    this.act = act;
    this.light = new Float32Array(board.pixelOf.length);
    this.glow = new Glow(byId("light"), board);
    const { margin } = this.glow;
    this.size = [board.width + 2 * margin, board.height + 2 * margin];
    byId("marks").setAttribute("viewBox", [-margin, -margin, ...this.size].join(" "));
    byId("stage").style.setProperty("--aspect", this.size[0] / this.size[1]);
    byId("colors").hidden = !board.color;
    this.fit();
    new ResizeObserver(() => this.fit()).observe(byId("stage"), { box: "border-box" });

    const panel = byId("panel");
    panel.onpointermove = (event) => this.point(this.pixelUnder(event));
    panel.onpointerleave = panel.onfocus = () => this.point(panel.matches(":focus-visible") ? this.cursor : null);
    panel.onblur = () => this.point(null);
    panel.onkeydown = (event) => this.onKey(event);
    panel.onclick = (event) => {
      this.point(this.pixelUnder(event));
      this.cursor = this.pointed ?? this.cursor;
      this.applyTool();
    };
  }

  fit() {
    const stage = byId("stage").getBoundingClientRect();
    const [columns, rows] = this.size;
    const fitting = Math.min(stage.width / columns, stage.height / rows, MOST_PITCH_PX);
    const least = 2 * Math.max(columns, rows) <= MOST_CANVAS_PX ? 2 : 1; // then the stage scrolls
    const pitch = Math.max(least, Math.floor(fitting * devicePixelRatio));
    this.pitchPx = pitch / devicePixelRatio;
    byId("panel").style.width = `${columns * this.pitchPx}px`;
    byId("panel").style.height = `${rows * this.pitchPx}px`;
    if (pitch === this.glow.pitch) return;
    this.glow.resize(pitch);
    this.glow.paint(this.light);
  }

  showLight(light) {
    if (light.every((level, channel) => level === this.light[channel])) return;
    this.light = light;
    this.glow.paint(light);
  }

  showDrive(drive) {
    if (this.pointed !== null) this.drive = drive;
    this.describe();
  }

  showState(state) {
    const { board } = this;
    this.state = state;
    const marks = state.chips.flatMap(({ leds }, chip) =>
      Object.entries(leds).map(([channel, kind]) => [kind, chip, Number(channel)]),
    );
    for (const { chip, channel } of state.status.faults ?? []) {
      if (channel !== null) marks.push(["reported", chip, channel]);
    }
    const key = JSON.stringify([marks, this.pitchPx]);
    if (key !== this.marked) {
      this.marked = key;
      const radius = 0.15 * Math.max(1, LEAST_MARK_PX / this.pitchPx);
      const paths = (backing) => marks.flatMap(([kind, chip, channel]) => {
        const pixel = board.pixelOf[board.chips[chip].first + channel];
        if (!(pixel >= 0)) return [];
        const [x, y] = board.position(pixel);
        const path = document.createElementNS("http://www.w3.org/2000/svg", "path");
        const d = SHAPES[kind](x + 0.5, y + 0.5, radius);
        return setAttributes(path, { d, class: backing ? "backing" : kind });
      });
      byId("flaws").replaceChildren(...paths(true), ...paths(false));
    }
    this.describe();
  }

  highlight(pixels) {
    const squares = pixels.map((pixel) => `M${this.board.position(pixel).join(" ")}h1v1h-1z`);
    byId("outline").setAttribute("d", squares.join(""));
  }

  pixelUnder({ clientX, clientY }) {
    const { left, top } = byId("panel").getBoundingClientRect();
    const x = Math.floor((clientX - left) / this.pitchPx) - this.glow.margin;
    const y = Math.floor((clientY - top) / this.pitchPx) - this.glow.margin;
    const { width, height } = this.board;
    return x >= 0 && x < width && y >= 0 && y < height ? y * width + x : null;
  }

  onKey(event) {
    const { width, height } = this.board;
    if (event.key in MOVES) {
      const [x, y] = this.board.position(this.pointed ?? this.cursor);
      const [right, down] = MOVES[event.key];
      const within = (value, count) => Math.max(0, Math.min(count - 1, value));
      this.cursor = within(y + down, height) * width + within(x + right, width);
      this.point(this.cursor);
      byId("cursor").scrollIntoView({ block: "nearest", inline: "nearest" });
    } else if (event.key === "Enter" || event.key === " ") {
      this.cursor = this.pointed ?? this.cursor;
      this.point(this.cursor);
      this.applyTool();
    } else {
      return;
    }
    event.preventDefault();
  }

  point(pixel) {
    this.pointed = pixel;
    if (pixel === null) this.drive = null; // it is read only for the tip, and would go stale
    const [x, y] = this.board.position(pixel ?? 0);
    const side = pixel === null ? 0 : 1;
    setAttributes(byId("cursor"), { x, y, width: side, height: side, rx: 0.2 });
    this.describe();
  }

  flaw({ chip, channel }) {
    return this.state?.chips[chip].leds[channel];
  }

  /** A second click with the same tool mends. */
  applyTool() {
    if (this.pointed === null || !this.state || chosen("tool") === "read") return;
    const leds = this.board.ledsAt(this.pointed).filter((led) => chosen("color").includes(led.color));
    const state = leds.every((led) => this.flaw(led) === chosen("tool")) ? "ok" : chosen("tool");
    for (const { chip, channel } of leds) {
      this.state.chips[chip].leds[channel] = state; // so that a quick second click sees the first
      this.act("led", { chip, channel, state });
    }
  }

  describe() {
    const tip = byId("tip");
    tip.hidden = this.pointed === null;
    if (tip.hidden) return;
    const [x, y] = this.board.position(this.pointed);
    const leds = this.board.ledsAt(this.pointed);
    const lines = [];
    let last = null;
    for (const led of leds) {
      const place = `${led.part} · ${this.board.deviceName(led.chip, led.device)}`;
      if (place !== last) lines.push([place, "soft"]);
      last = place;
      const facts = [`channel ${led.channel}`, led.pin];
      if (this.drive) {
        const ma = this.drive[this.light.length + led.index];
        facts.push(`duty ${percent(this.drive[led.index])}`, `${Number(ma.toPrecision(3))} mA when on`);
      }
      const flaw = this.flaw(led);
      const broken = flaw && flaw !== "ok";
      lines.push([[...facts, ...(broken ? [flaw] : [])].join(" · "), `${led.color} ${broken ? "bad" : ""}`]);
    }
    setLines(tip, "p", [[`x ${x}, y ${y}${leds.length ? "" : " · no LED"}`], ...lines]);

    const cell = byId("cursor").getBoundingClientRect();
    const left = Math.min(cell.left, document.documentElement.clientWidth - tip.offsetWidth - 8);
    const fitsBelow = cell.bottom + tip.offsetHeight + 18 < innerHeight;
    tip.style.left = `${Math.max(8, left)}px`;
    tip.style.top = `${fitsBelow ? cell.bottom + 10 : cell.top - tip.offsetHeight - 10}px`;
  }
}
