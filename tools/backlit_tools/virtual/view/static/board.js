// The board's fixed layout. A channel is counted across all the chips, as the light is.

export class Board {
  constructor(description) {
    Object.assign(this, description);
    let first = 0;
    for (const chip of this.chips) {
      chip.first = first;
      first += chip.devices * chip.pins.length;
    }
    this.pixelOf = new Int32Array(first).fill(-1);
    this.pixels.forEach((channels, pixel) => {
      for (const channel of channels) if (channel >= 0) this.pixelOf[channel] = pixel;
    });
  }

  position(pixel) {
    return [pixel % this.width, Math.floor(pixel / this.width)];
  }

  /** The LEDs of a pixel, red first. `channel` counts within the chip, as the firmware's do. */
  ledsAt(pixel) {
    return this.pixels[pixel].flatMap((index, place) => {
      if (index < 0) return [];
      const color = this.color ? "RGB"[place] : "";
      const chip = this.chips.findLastIndex((each) => each.first <= index);
      const { part, pins, first: start } = this.chips[chip];
      const channel = index - start;
      const device = Math.floor(channel / pins.length);
      return { color, index, chip, part, device, channel, pin: pins[channel % pins.length] };
    });
  }

  /** As the status words it: chips count from 0, and a chain's devices from 1. */
  deviceName(chip, device) {
    const { devices } = this.chips[chip];
    return `chip ${chip}${devices > 1 ? `, device ${device + 1} of ${devices}` : ""}`;
  }

  pixelsOfDevice(chip, device) {
    const { first, pins } = this.chips[chip];
    const start = first + device * pins.length;
    return [...new Set(this.pixelOf.subarray(start, start + pins.length))].filter((at) => at >= 0);
  }
}
