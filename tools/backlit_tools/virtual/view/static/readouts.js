// Everything around the panel: the figures, the lists, and each device's controls.

import { byId, element, setLines, setText } from "./dom.js";

const RATE_WINDOW_MS = 2000;
const UNKNOWN = ["unknown", "not reported", "soft"];
const NO_STATUS = "Unknown: no controller is reporting to this page";
const NOT_FOUND = "A broken LED is not reported. Chips that can find one need it lit brightly.";

const count = (value) => Math.round(value).toLocaleString("en");
const current = (ma) => (ma < 1000 ? `${ma && ma < 1 ? ma.toPrecision(2) : ma.toFixed(ma < 100 ? 1 : 0)} mA` : `${(ma / 1000).toFixed(2)} A`);

function setFigure(id, [value, note, className]) {
  setText(id, value, className);
  setText(`${id}-note`, note);
}

export class Readouts {
  history = [];

  constructor(board, act, highlight) {
    this.board = board;
    document.title = `${board.name} · backlit`;
    setText("name", board.name);
    setText("runner", `${board.runner} · serial port ${board.serial}`);
    byId("mend").onclick = () => act("mend", {});
    this.devices = board.chips.flatMap(({ devices }, chip) =>
      Array.from({ length: devices }, (_, device) => this.addDevice(chip, device, act, highlight)),
    );
  }

  addDevice(chip, device, act, highlight) {
    const { part, heats } = this.board.chips[chip];
    const name = this.board.deviceName(chip, device);
    const show = () => highlight(this.board.pixelsOfDevice(chip, device));
    const hide = () => highlight([]);
    const radios = Object.keys(heats).map((heat) =>
      element("input", {
        type: "radio",
        name: `heat-${chip}-${device}`,
        value: heat,
        onchange: () => act("heat", { chip, device, heat }),
      }),
    );
    const power = element("input", {
      type: "checkbox",
      onchange: () => act("power", { chip, device, on: power.checked }),
    });
    const labels = radios.map((radio) =>
      element("label", { title: `${heats[radio.value]} °C` }, radio, radio.value),
    );
    const row = element(
      "div",
      { className: "device", role: "group", ariaLabel: name, onpointerenter: show, onpointerleave: hide },
      element("span", {}, `${part} `, element("span", { className: "soft" }, name)),
      element("div", { className: "choices" }, ...labels),
      element("div", { className: "choices" }, element("label", { className: "power" }, power, "power")),
    );
    row.addEventListener("focusin", show);
    row.addEventListener("focusout", hide);
    byId("devices").append(row);
    return { chip, device, radios, power, heats };
  }

  show(state) {
    for (const { chip, device, radios, power, heats } of this.devices) {
      const { celsius, powered } = state.chips[chip];
      power.checked = powered[device];
      for (const radio of radios) radio.checked = heats[radio.value] === celsius[device];
    }
    this.showFigures(state);
    this.showLists(state);
  }

  /** Frames that the twins latched in a second of board time, and how fast that time runs. */
  rates({ time_s, latched }) {
    const now = performance.now();
    this.history = this.history.filter(({ at }) => now - at < RATE_WINDOW_MS);
    const [old] = this.history;
    this.history.push({ at: now, time_s, latched });
    if (!old || now - old.at < RATE_WINDOW_MS / 4) return {};
    const seconds = time_s - old.time_s;
    return { fps: seconds ? (latched - old.latched) / seconds : 0, pace: (1000 * seconds) / (now - old.at) };
  }

  showFigures(state) {
    const { status } = state;
    const { fps, pace } = this.rates(state);
    if (state.finished) setText("life", "Program finished", "soft");
    else if (pace < 0.8) setText("life", `Running at ${count(100 * pace)} % of real time`, "warn");
    else setText("life", "Running", "good");

    const own = status.state === "scenes" && `scene ${status.scenes.index}: ${status.scenes.kind}${status.scenes.held === null ? "" : ", held"}`;
    const source = status.source ? `from ${status.source}` : own || `no stream (${status.state})`;
    const latchedRate = [fps === undefined ? "…" : `${count(fps)} fps`, "latched by the chips"];
    setFigure("rate", "fps" in status ? [`${status.fps} fps`, source] : latchedRate);
    const estimate = status.current_ma ?? null;
    setFigure("current", [current(state.supply_ma), estimate === null ? "from the twins" : `estimated ${current(estimate)}`]);
    // A user's program sets its own limit, whatever the board file says.
    const { max_ma } = this.board;
    const budget = !("fps" in status) ? "by the program's Panel" : max_ma ? `max_ma ${count(max_ma)}` : "no max_ma set";
    const limit = status.limiting ? ["limiting", budget, "warn"] : ["not limiting", budget];
    setFigure("limit", "limiting" in status ? limit : UNKNOWN);
    const dimmed = [`to ${count(100 * status.derating)} %`, "of the light asked for", "warn"];
    setFigure("derating", !("derating" in status) ? UNKNOWN : status.derating < 1 ? dimmed : ["none", "full light allowed"]);
    const restores = [count(status.restores), `bus errors: ${count(status.bus_errors)}`];
    setFigure("restores", "restores" in status ? restores : UNKNOWN);
  }

  showLists({ status, violations, chips }) {
    const faults = (status.faults ?? []).map(({ what, where }) => [where ? `${what}: ${where}` : what, "bad"]);
    if (status.more_faults) faults.push([`and ${count(status.more_faults)} more`, "soft"]);
    const reported = new Set(status.faults?.map(({ chip, channel }) => `${chip} ${channel}`));
    const missed = chips.some(({ leds }, chip) => Object.keys(leds).some((at) => !reported.has(`${chip} ${at}`)));
    if (status.faults && missed && !status.more_faults) faults.push([NOT_FOUND, "soft"]);
    if (status.problem) faults.push([status.problem, "warn"]);
    setLines(byId("faults"), "li", faults.length ? faults : [[status.faults ? "None" : NO_STATUS, "soft"]]);
    const broken = violations.map((violation) => [violation, "bad"]);
    setLines(byId("violations"), "li", broken.length ? broken : [["None", "soft"]]);
  }
}
