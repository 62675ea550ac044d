"""Board files, maps and gains as people type them."""

import json

from rigs.benches import I2C
from rigs.support import board_file

CLEAN = """{
"format": 1, "name": "18", "mcu": "rp2040",
"chips": [
 {"part": "APE5035", "devices": 2, "current_ma": 10, "cs": 17,
  "spi": {"id": 0, "sck": 18, "mosi": 19, "miso": 16, "hz": 4000000},
  "settings": {"pwm_hz": 2880, "headroom_v": 0.275, "dither": false, "on_open": "off",
               "warning_c": 120, "retry_ms": 1500, "fb1_ua": 100, "fault_pin": "open_drain"}},
 {"part": "LP5862", "current_ma": 2.5, "address": 1, "i2c": {"id": 0, "sda": 4, "scl": 5},
  "settings": {"color_current": [1, 0.5, 0.25], "dot_current": {"3": 0.5}}},
 {"part": "AP4201", "addresses": [16, 2], "cs": 14, "current_ma": 15,
  "spi": {"id": 0, "sck": 18, "mosi": 19}}
],
"vsync": {"pin": 22, "hz": 60, "width_us": 250},
"inputs": {"serial": {"uart": 0, "rx": 1, "tx": 0, "baud": 115200}, "ddp": true},
"controller": {"brightness": 0.5, "hold_s": null, "knob": 26},
"panel": {"width": 18, "height": 2, "rotate": 180, "dead": [[1, 0]], "max_ma": 1500, "gamma": 2.5}
}"""
SAME = [
    ('"format": 1,', '// it\'s "first", {\n"format": "1", # so\n /* a\n b */'),
    ('"format": 1,', '"_comment": "a", "_comment": {"b": [1]}, "//": 3 mA, "format": 1,'),
    (CLEAN, f"```json\n{CLEAN}\n```"),
    ('"dither"', '"_why": "flicker", "dither"'),
    ("2.5}\n}", "2.5,},\n} // end"),
    ("[16, 2]", "[0x10, '2',]"),
    ("[16, 2]", '["10h" 02]'),
    ('"mcu": "rp2040",', "mcu: 'rp2040'"),
    ('"mcu": "rp2040"', "\u201cmcu\u201d:\xa0\u201crp2040\u201d"),
    ("[[1, 0]]", '[["1", "0"}]'),
    ('"width": 18', '"Width ": " 18 "'),
    ('"width": 18', '"width": 018'),
    ('"sda": 4, "scl": 5', '"sda": "GP4", "scl": GPIO5'),
    ('"knob": 26', '"knob": "gpio 26"'),
    ('"pin": 22', '"pin": "IO22"'),
    ('"uart": 0, "rx": 1', '"uart": "UART0", "rx": "GP1"'),
    ('{"id": 0, "sda"', '{"id": "I2C0", "sda"'),
    *[('"current_ma": 10', f'"current_ma": {x}') for x in ('"10mA"', '"0.01 A"', "10 mA", '"1e1"')],
    *[("4000000", x) for x in ('"4MHz"', '"4000 kHz"', "4M")],
    *[("4000000", x) for x in ("4,000,000", "4 000 000", "4_000_000", '"4.000.000"')],
    *[("1500, \"g", x + ', "g') for x in ('"1.5A"', '"1,5 A"', '"1,500.0"', '"0x5DC"')],
    ('"gamma": 2.5', '"gamma": 2,5'),
    ('"current_ma": 2.5', '"current_ma": 2,5'),
    ("2880", '"2.88 kHz"'),
    ("0.275", '"275mV"'),
    ("0.275", '"0,275"'),
    ("false", '"False"'),
    ("true", "True"),
    ("null", '"null"'),
    ("null", '"forever"'),
    ("120", '"120 \xb0C"'),
    ('"retry_ms": 1500', '"retry_ms": "1.5s"'),
    ('"fb1_ua": 100', '"fb1_ua": "0.1 mA"'),
    ("250}", '"250 \xb5s"}'),
    ("250}", '"0.25ms"}'),
    ("115200", '"115.2k"'),
    ("180", '"180\xb0"'),
    ("open_drain", "Open-Drain"),
    ("[1, 0.5, 0.25]", '["100%", 50 %, ".25"]'),
    ('{"3": 0.5}', '{3: "50%"}'),
    ('"brightness": 0.5', '"brightness": "50%"'),
]  # fmt: skip
NAMES = {
    '"http://a/*b*/ # c,]"': "http://a/*b*/ # c,]",
    '"10mA"': "10mA",
    '"true"': "true",
    r'"a\"b\\ \u00fc\ud83d\udca1\n"': 'a"b\\ \xfc\U0001f4a1\n',
    r'"Tom\'s A\B"': "Tom's A\\B",
    '"\u201cquoted\u201d"': "\u201cquoted\u201d",
}


def typed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new, 1).encode()


def mapped(**panel):
    chips = [{"part": "LP5861", "current_ma": 5, "i2c": I2C}]
    data = board_file("pico_lp5868t", chips=chips, panel={"width": 2, "height": 2} | panel)
    return json.dumps(data).encode()


A, B, C, D, _ = [0, 0], [1, 0], [0, 1], [1, 1], None
MAPS = {
    "gaps": b"[1, -1, 0, 1]",
    "wide": b"[1, -1, 1,\n 1, 1, 0, // spare\n 1]",
    "strong": b'[2, -5, 0, "2"]',
    "typed": b'{"n": 2x2, "width": "2", "map": ["3", 0x2, /* dead */ "-1", 0,],}',
    "numbers": b"[3, 2, 1, 0]",
    "short": b"[1, 1]",
}
WIRED = [
    ({"map": "gaps"}, [A, _, D, _, _, _]),
    ({"map": [1, -1, 0, 1]}, [A, _, D, _, _, _]),
    ({"map": "strong"}, [A, _, D, _, _, _]),
    ({"map": "gaps", "serpentine": True}, [A, D, _, _, _, _]),
    ({"map": "wide", "width": 3, "serpentine": True}, [A, [2, 0], _, D, C, _]),
    ({"map": "wide", "width": 3, "rotate": 90, "flip_y": True}, [A, C, D, [2, 0], _, _]),
    ({"map": "typed"}, [D, _, B, A, _, _]),
    ({"map": ["3", "2", "-1", "0"]}, [D, _, B, A, _, _]),
    ({"map": {"map": ["3", "2", "-1", "0"], "height": "2"}}, [D, _, B, A, _, _]),
    ({"map": [1, -1, 0, -1]}, [C, A, _, _, _, _]),
]


GAINS = [1, 0.95, 0.5, 0, 0.875, 1]
TABLES = [
    ("g.csv", b"1,0.95,0.5\n0,0.875,1\n"),
    ("g.csv", b"\xef\xbb\xbfsep=;\r\n1;0,95;0,5;\r\n0;0,875;1;\r\n;;;\r\n"),
    ("g.csv", "100 %\t95%\t50%\r0%\t87.5%\t100%".encode("utf-16")),
    ("g.csv", b',0,1,2\n0,1,.95,"0,5"\n1,0,0.875,1.0\n'),
    ("g.csv", b"gain\n1\n0.95\n0.5\n0\n0.875\n1\n"),
    ("g.csv", b"```csv\n1,0.95,0.5\n0,0.875,1\n```\n"),
    ("g.txt", b"| a | b | c |\n|---|--:|---|\n| 1 | 0.95 | 0.5 |\n| 0 | 0.875 | 1 |\n"),
    ("g.csv", "Gains at 25 °C\n\nrow;a;b;c\ntop;1;0,95;0,5\nlow;0;0,875;1".encode("cp1252")),
    ("g.txt", b"# measured\n1 0,95 0,5\n0 0,875 1\n"),
    ("g.json", b"[[1, 0.95, 0.5], [0, 0.875, 1]]"),
    ("g.json", b'{"gains": [1, "0.95", 0.5, 0, 0.875, 1,]}'),
]
