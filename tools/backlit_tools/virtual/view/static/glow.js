// Paints the light. Each layer is a tiny picture, stretched and cut by a mask of lenses, so a
// frame takes the same few canvas calls for twelve thousand LEDs as for one.

const WARM_WHITE = [[1, 0.7, 0.36]];
const PRIMARIES = [[1, 0.012, 0.006], [0.008, 1, 0.04], [0.012, 0.05, 1]];
const HALO_CELLS = 160; // along the longer side
const HALO_REACH = 3; // in pitches, as are the radii
const LENS_RADIUS = 0.33;
const CORE_RADIUS = 0.27;
const LEAST_LENS_PX = 4;
// An LED far outshines a screen, so weak light is lifted, a pixel's colours alike. Also in recorder.py.
const TOE_SHARE = 0.07;
const TOE_POWER = 0.22;
const HIDES_LENS = 0.008; // from this much light on, the lens's own grey is not seen

const STEPS = 8191;
const srgb = (linear) => (linear < 0.0031308 ? 12.92 * linear : 1.055 * linear ** (1 / 2.4) - 0.055);
const SCREEN = Uint8ClampedArray.from({ length: STEPS + 1 }, (_, i) => 255 * srgb(i / STEPS));
const toScreen = (linear) => SCREEN[(Math.min(linear, 1) * STEPS + 0.5) | 0];

function surface(width, height) {
  return Object.assign(document.createElement("canvas"), { width, height }).getContext("2d");
}

/** Put linear RGB on a surface of the same size. The weakest light lets what is behind show. */
function put(target, light, gain, opaqueFrom = 0) {
  target.image ??= target.createImageData(target.canvas.width, target.canvas.height);
  const { data } = target.image;
  for (let from = 0, to = 0; from < light.length; from += 3, to += 4) {
    data[to] = toScreen(light[from] * gain);
    data[to + 1] = toScreen(light[from + 1] * gain);
    data[to + 2] = toScreen(light[from + 2] * gain);
    data[to + 3] = opaqueFrom ? (255 * Math.max(light[from], light[from + 1], light[from + 2])) / opaqueFrom : 255;
  }
  target.putImageData(target.image, 0, 0);
}

/** For each halo cell along one axis, the LEDs that reach it, and how strongly. */
function reach(leds, margin, cellsEach) {
  const cells = Math.round((leds + 2 * margin) * cellsEach);
  return Array.from({ length: cells }, (_, cell) => {
    const at = ((cell + 0.5) / cells) * (leds + 2 * margin) - margin - 0.5;
    const first = Math.max(0, Math.ceil(at - HALO_REACH));
    const last = Math.min(leds - 1, Math.floor(at + HALO_REACH));
    const inset = Math.min(1, Math.min(cell, cells - 1 - cell) / cellsEach / (0.75 * margin));
    const fade = inset * inset * (3 - 2 * inset); // or the canvas's edge would show
    const weights = Float32Array.from({ length: last - first + 1 }, (_, i) => {
      const squared = (first + i - at) ** 2;
      return fade * (Math.exp(-squared / 0.2) + 0.13 * Math.exp(-squared / 1.1));
    });
    return { first, weights };
  });
}

/** Blur along the rows, and transpose: twice over, that blurs both ways. */
function spread(from, to, rowLength, cells) {
  const rows = from.length / 3 / rowLength;
  let out = 0;
  for (const { first, weights } of cells) {
    for (let row = 0; row < rows; row++) {
      let red = 0, green = 0, blue = 0;
      for (let i = 0, at = 3 * (row * rowLength + first); i < weights.length; i++, at += 3) {
        red += weights[i] * from[at];
        green += weights[i] * from[at + 1];
        blue += weights[i] * from[at + 2];
      }
      to[out++] = red;
      to[out++] = green;
      to[out++] = blue;
    }
  }
}

export class Glow {
  constructor(canvas, board) {
    const { width, height } = board;
    this.board = board;
    this.view = canvas.getContext("2d", { alpha: false });
    this.margin = Math.max(1, Math.min(3, Math.round(Math.min(width, height) / 24)));
    this.tints = board.color ? PRIMARIES : WARM_WHITE;
    const cellsEach = Math.max(1, Math.floor(HALO_CELLS / (Math.max(width, height) + 2)));
    this.columns = reach(width, this.margin, cellsEach);
    this.rows = reach(height, this.margin, cellsEach);
    this.light = new Float32Array(3 * width * height);
    this.heat = new Float32Array(3 * width * height);
    this.halfBlurred = new Float32Array(3 * this.columns.length * height);
    this.blurred = new Float32Array(3 * this.columns.length * this.rows.length);
    this.dots = surface(width, height);
    this.halo = surface(this.columns.length, this.rows.length);
  }

  /** `pitch` is in whole device pixels, which keeps every lens alike. */
  resize(pitch) {
    const { width, height, pixels } = this.board;
    this.pitch = pitch;
    this.view.canvas.width = (width + 2 * this.margin) * pitch;
    this.view.canvas.height = (height + 2 * this.margin) * pitch;
    this.layer = surface(width * pitch, height * pitch);
    const small = pitch < LEAST_LENS_PX;
    this.lenses = small ? null : this.discs(LENS_RADIUS, [[0.86, "#fff"], [1, "#fff0"]]);
    this.cores = small ? null : this.discs(CORE_RADIUS, [[0.25, "#fff"], [1, "#fff0"]]);
    this.unlit = this.discs(LENS_RADIUS, [[0, "#0d0f14"], [0.8, "#12151c"], [0.92, "#1d222d"], [1, "#1d222d00"]]);
    pixels.forEach((channels, pixel) => {
      if (channels.some((channel) => channel >= 0)) return;
      const [x, y] = this.board.position(pixel);
      this.unlit.clearRect(x * pitch, y * pitch, pitch, pitch);
    });
  }

  discs(radius, stops) {
    const { pitch } = this;
    const one = surface(pitch, pitch);
    const middle = pitch / 2;
    one.fillStyle = one.createRadialGradient(middle, middle, 0, middle, middle, radius * pitch + 0.5);
    for (const [at, color] of stops) one.fillStyle.addColorStop(at, color);
    one.fillRect(0, 0, pitch, pitch);
    const all = surface(this.layer.canvas.width, this.layer.canvas.height);
    all.fillStyle = all.createPattern(one.canvas, "repeat");
    all.fillRect(0, 0, all.canvas.width, all.canvas.height);
    return all;
  }

  paint(channels) {
    const { board, view, light, heat, tints } = this;
    light.fill(0);
    board.pixels.forEach((own, pixel) => {
      const at = 3 * pixel;
      for (let led = 0; led < tints.length; led++) {
        if (own[led] < 0) continue;
        for (let c = 0; c < 3; c++) light[at + c] += channels[own[led]] * tints[led][c];
      }
      const peak = Math.max(light[at], light[at + 1], light[at + 2]);
      const lift = peak && 1 - TOE_SHARE + TOE_SHARE * peak ** (TOE_POWER - 1);
      for (let c = 0; c < 3; c++) light[at + c] *= lift;
      // A bright LED's middle burns out towards white, as it does to the eye.
      heat[at] = heat[at + 1] = heat[at + 2] = peak * peak;
    });
    spread(light, this.halfBlurred, board.width, this.columns);
    spread(this.halfBlurred, this.blurred, board.height, this.rows);
    put(this.halo, this.blurred, 0.2);

    const { width, height } = view.canvas;
    const edge = this.margin * this.pitch;
    view.globalCompositeOperation = "source-over";
    view.fillStyle = "#050609";
    view.fillRect(0, 0, width, height);
    view.drawImage(this.unlit.canvas, edge, edge);
    this.shine(light, 1, this.lenses, edge, HIDES_LENS);
    view.globalCompositeOperation = "screen";
    view.drawImage(this.halo.canvas, 0, 0, width, height);
    if (this.cores) this.shine(heat, board.color ? 0.3 : 0.9, this.cores, edge);
  }

  shine(light, gain, mask, edge, opaqueFrom) {
    const { layer } = this;
    put(this.dots, light, gain, opaqueFrom);
    layer.imageSmoothingEnabled = false;
    layer.globalCompositeOperation = "copy";
    layer.drawImage(this.dots.canvas, 0, 0, layer.canvas.width, layer.canvas.height);
    layer.globalCompositeOperation = "destination-in";
    if (mask) layer.drawImage(mask.canvas, 0, 0);
    this.view.drawImage(layer.canvas, edge, edge);
  }
}
