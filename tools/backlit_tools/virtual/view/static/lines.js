// What reaches the board from outside, each beside what the firmware makes of it.

import { byId, element, setText } from "./dom.js";

const RATES_HZ = [100, 120, 200, 240, 500, 1000, 2000, 5000, 10000, 20000];
const PRESS_KEYS = [" ", "Enter"];
const KNOB_PER_PERCENT = 650; // of 65535: a leap to the very top is what a lost GND wire gives
const BUTTON_USES = {
  up: "Hold: brighter",
  down: "Hold: dimmer",
  next: "Click: stay on the next scene\nHold 1 s: scenes take turns again",
};

const rate = (hz) => (hz < 1000 ? `${hz} Hz` : `${hz / 1000} kHz`);
const chosen = (name) => document.querySelector(`[name=${name}]:checked`).value;
const choose = (name, value) => (document.querySelector(`[name=${name}][value=${value}]`).checked = true);

function slide(id, value) {
  if (!byId(id).matches(":active")) byId(id).value = value;
}

function label(id, text) {
  setText(`${id}-value`, text);
  byId(id).ariaValueText = text;
}

export class Lines {
  buttons = new Map();
  held = new Set();

  constructor({ lines }, act) {
    this.act = act;
    this.wired = Object.keys(lines).length > 0;
    for (const [name, { pin, invert, signal }] of Object.entries(lines)) {
      byId(`${name}-line`).hidden = false;
      const kind = { pwm: "PWM", analog: "voltage" }[signal];
      setText(`${name}-pin`, [`pin ${pin}`, kind, invert && "inverted"].filter(Boolean).join(" · "));
    }
    byId("hz-row").hidden = lines.adjust?.signal !== "pwm";
    byId("hz").max = RATES_HZ.length - 1;
    byId("refresh").max = Math.max(240, Math.ceil(lines.vsync?.hz ?? 0));
    byId("refresh").value = lines.vsync?.hz ?? 60;
    const send = (name, request) => () => {
      this.showValues();
      act(name, request());
    };
    byId("knob-line").oninput = send("knob", () => ({ level: KNOB_PER_PERCENT * byId("knob").valueAsNumber }));
    byId("enable-line").oninput = send("enable", () => ({ on: byId("enable").checked }));
    byId("adjust-line").oninput = send("adjust", () => ({ percent: byId("percent").valueAsNumber, hz: RATES_HZ[byId("hz").value] }));
    byId("refresh").oninput = () => chosen("signal") === "off" && choose("signal", "steady");
    byId("vsync-line").oninput = send("vsync", () => ({ signal: chosen("signal"), hz: byId("refresh").valueAsNumber }));
    byId("ntc-line").oninput = send("ntc", () => ({ celsius: byId("celsius").valueAsNumber, sensor: chosen("sensor") }));
    // A page that is left sees no key or finger come up.
    for (const event of ["blur", "pagehide"]) {
      addEventListener(event, () => this.held.forEach((pin) => this.press(pin, false)));
    }
  }

  press(pin, pressed) {
    if (pressed === this.held.has(pin)) return;
    this.held[pressed ? "add" : "delete"](pin);
    if (this.buttons.has(pin)) this.buttons.get(pin).ariaPressed = pressed;
    this.act("button", { pin, pressed });
  }

  addButton({ pin, name }) {
    const release = () => this.press(pin, false);
    const onKey = (pressed) => (event) => {
      if (!PRESS_KEYS.includes(event.key)) return;
      event.preventDefault();
      this.press(pin, pressed);
    };
    const button = element(
      "button",
      {
        onpointerdown: (event) => {
          if (event.button !== 0 || button.matches(":disabled")) return;
          button.setPointerCapture(event.pointerId);
          this.press(pin, true);
        },
        onpointerup: release,
        onpointercancel: release,
        onblur: release,
        onkeydown: onKey(true),
        onkeyup: onKey(false),
        // A screen reader clicks without a pointer or a key.
        onclick: ({ detail }) => detail || (this.press(pin, true), release()),
        oncontextmenu: (event) => event.preventDefault(),
      },
      name ?? `pin ${pin}`,
    );
    this.buttons.set(pin, button);
    button.setAttribute("aria-describedby", `use-${pin}`);
    byId("buttons").append(element("div", {}, button, element("span", { id: `use-${pin}` })));
    return button;
  }

  show({ lines: { vsync, enable, adjust, ntc, buttons }, knob, status }) {
    byId("lines").hidden = !this.wired && !buttons.length;
    if (knob !== null) slide("knob", knob / KNOB_PER_PERCENT);
    if (enable) byId("enable").checked = enable.on;
    if (adjust) {
      slide("percent", adjust.percent);
      slide("hz", RATES_HZ.findIndex((hz) => hz >= adjust.hz));
    }
    if (vsync) {
      const [lowest, highest] = vsync.rates_hz ?? [];
      if (highest) slide("refresh", highest);
      choose("signal", !highest ? "off" : lowest < highest ? "varying" : "steady");
    }
    if (ntc) {
      slide("celsius", ntc.celsius);
      choose("sensor", ntc.sensor);
    }
    this.showValues();
    this.showReadings(status);
    this.showButtons(buttons);
  }

  showValues() {
    setText("enable-value", byId("enable").checked ? "on" : "off");
    label("knob", `${byId("knob").value} %`);
    label("percent", `${byId("percent").value} %`);
    label("hz", rate(RATES_HZ[byId("hz").value]));
    label("refresh", `${chosen("signal") === "varying" ? "up to " : ""}${byId("refresh").value} Hz`);
    label("celsius", `${byId("celsius").value} °C`);
  }

  showReadings({ input_hz, enabled, adjust, temperature_c, settings }) {
    const show = (name, value, describe, bad) =>
      setText(`${name}-reading`, value === undefined ? "" : `Firmware: ${describe()}`, bad ? "warn" : "");
    show("knob", settings?.brightness, () => `brightness ${Number((100 * settings.brightness).toPrecision(3))} %`);
    show("enable", enabled, () => (enabled ? "enabled" : "disabled"), enabled === false);
    show("adjust", adjust, () => `${(100 * adjust).toFixed(1)} %`);
    show("vsync", input_hz, () => (input_hz ? `following ${input_hz} Hz` : "carrying on by itself"));
    const broken = temperature_c === null;
    show("ntc", temperature_c, () => (broken ? "broken sensor" : `${temperature_c.toFixed(1)} °C`), broken);
  }

  showButtons(buttons) {
    byId("buttons-line").hidden = !buttons.length;
    for (const [pin, button] of this.buttons) {
      if (buttons.some((each) => each.pin === pin)) continue;
      this.press(pin, false);
      this.buttons.delete(pin);
      button.parentElement.remove();
    }
    for (const each of buttons) {
      const button = this.buttons.get(each.pin) ?? this.addButton(each);
      button.ariaPressed = each.pressed;
      setText(`use-${each.pin}`, BUTTON_USES[each.name] ?? `Holds the pin ${each.level ? "high" : "low"}`);
    }
  }
}
