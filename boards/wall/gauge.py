# A tank that is as full as `backlit value tank=70` says, in percent.
# ruff: noqa: ANN001, ANN201

WAVE = (0, 1, 1, 2, 2, 1, 1, 0)


def draw(panel, ms, values):
    full = int(float(values.get("tank", 50)) * (panel.width - 2) / 100)
    for y in range(1, panel.height - 1):
        length = full - 1 + WAVE[(y + ms // 120) % 8] if full > 0 else 0
        panel.hline(1, y, length, 0x00A0FF - 0x1400 * y if "tank" in values else 0x303030)
    panel.rect(0, 0, panel.width, panel.height, 0x607080)
