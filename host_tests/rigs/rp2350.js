// Runs rp2350js for rp2350.py: node rp2350.js PACKAGE arm|riscv FLASH_FILE
// Each event is a line of JSON, and time stands still until its answer, a line of hex, has come.

const fs = require("fs");

const [packageFolder, coreArch, flashFile] = process.argv.slice(2);
const { RP2350, USBCDC, GPIOPinState } = require(packageFolder);
require("./rp2350_cores.js")(packageFolder);
const TICK_NS = 1e6;

const mcu = new RP2350({ coreArch });
const answer = Buffer.alloc(4096);

function tell(...event) {
  fs.writeSync(1, JSON.stringify([Math.round(mcu.clock.nanos), ...event]) + "\n");
  let line = "";
  while (!line.endsWith("\n")) {
    const count = fs.readSync(0, answer);
    if (!count) process.exit(0);
    line += answer.toString("ascii", 0, count);
  }
  return Buffer.from(line.trim(), "hex");
}

const ignore = () => {};
mcu.logger = { debug: ignore, info: ignore, warn: ignore, error: console.error };
mcu.flash.set(fs.readFileSync(flashFile));
mcu.reset();
mcu.clkSys = 150e6; // as MicroPython sets them; rp2350js does not follow
mcu.clkPeri = 48e6;

mcu.gpio.forEach((pin, number) =>
  pin.addListener((state) => {
    const level = { [GPIOPinState.Low]: 0, [GPIOPinState.High]: 1 }[state];
    pin.setInputValue(level === 1); // a pad reads back what it drives
    tell("pin", number, level ?? null);
  }),
);

mcu.spi.forEach((spi, bus) => {
  let sent;
  const lastBit = mcu.clock.createAlarm(() =>
    spi.completeTransmit(tell("spi", bus, sent, Math.round(spi.clockFrequency))[0]),
  );
  spi.onTransmit = (byte) => {
    sent = byte;
    lastBit.schedule(8e9 / spi.clockFrequency);
  };
});

mcu.usbCtrl.writeDelayMicroseconds = 100; // with less, enumeration can lose an interrupt
const port = new USBCDC(mcu.usbCtrl);
let printed = "";
port.onSerialData = (data) => (printed += Buffer.from(data).toString("hex"));

for (;;) {
  const tickNs = mcu.clock.nanos + TICK_NS;
  while (mcu.clock.nanos < tickNs) mcu.step();
  const typed = tell("console", printed);
  printed = "";
  typed.forEach((byte) => port.sendSerialByte(byte));
}
