import json

import pytest
from pytest import approx

from backlit_tools.cli import main

FEEDBACK = "--led-min-v 10 --led-max-v 15.1 --feedback-v 1.25"
BOOST = "apw8739 --vin-v 12 --vout-v 48 --led-ma 100"


@pytest.fixture
def calc(capsys):
    def calc(line):
        assert main(["calc", *line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return calc


@pytest.mark.parametrize(("part", "counts"), [("ape5035", 255), ("APE5039", 2040)])
def test_feedback_divider_gives_the_range_asked(calc, part, counts):
    result = calc(f"{part} {FEEDBACK}")
    lowest_v = (1 + result["r1_kohm"] / result["r2_kohm"]) * 1.25
    assert result["r1_kohm"] == approx(20)
    assert lowest_v == approx(10)
    assert lowest_v + counts * result["step_mv"] / 1000 == approx(15.1)
    assert result["r3_kohm"] == approx(4.902, abs=0.001)
    assert 1.25 - result["r3_with_headroom_kohm"] * 0.255 == approx(0.25)
    assert result["warnings"] == []


@pytest.mark.parametrize(
    ("kohm", "ma"), [(200, 5), (142.9, 7), (66.7, 15), (50, 20), (33.3, 30), (23.3, 43), (20, 50)]
)
def test_ap4201_resistors_match_table_10(calc, kohm, ma):
    assert calc(f"ap4201 --led-ma {ma}")["iset_kohm"] == approx(kohm, abs=0.05)
    assert calc(f"ap4201 --iset-kohm {kohm}")["led_ma"] == approx(ma, abs=0.1)


@pytest.mark.parametrize(
    ("celsius", "output", "ma"),
    [(celsius, "--open-drain", ma) for celsius, ma in [(25, 73), (55, 61), (70, 53)]]
    + [
        (celsius, f"--pin-v {volts}", ma)
        for celsius, volts, ma in [
            (25, 3.1, 15), (25, 2.3, 20), (55, 2.6, 12), (55, 2.1, 15),
            (70, 3.0, 8), (70, 2.4, 10), (70, 2.0, 12), (70, 1.7, 14),
        ]
    ],
)  # fmt: skip
def test_ap4201_table_16_sits_just_inside_the_dissipation_limit(calc, celsius, output, ma):
    line = f"ap4201 --ambient-c {celsius} {output} --led-ma"
    assert calc(f"{line} {ma}")["warnings"] == []
    [warning] = calc(f"{line} {ma * 1.06}")["warnings"]
    assert "dissipation" in warning


def test_ap4201_dissipation_counts_the_regulator(calc):
    line = "ap4201 --led-ma 10 --pin-v 1 --channels 9 --ldo-ma 20 --vin-v"
    assert calc(f"{line} 24")["dissipation_mw"] == approx(90 + 19 * 28.5 + 5 * 8.5)
    assert calc(f"{line} 5")["dissipation_mw"] == approx(90 + 5 * 8.5)


@pytest.mark.parametrize(("code", "peak", "average"), [(255, 100, 12.5), (204, 80, 10)])
def test_lp586x_currents_match_the_design_example(calc, code, peak, average):
    result = calc(f"lp586x --max-ma 100 --dot-current {code}")
    assert (result["peak_ma"], result["average_ma"]) == approx((peak, average))


def test_lp586x_default_codes_match_tables_7_2_and_7_3(calc):
    result = calc("lp586x --max-ma 37.5 --color-current 64 --dot-current 128")
    assert result["peak_ma"] == approx(37.5 * 0.504 * 0.502, rel=0.001)


@pytest.mark.parametrize(
    ("options", "period_us"),
    [("", 72), ("--pwm-hz 62500 --blank-us 0.5 --phase-shift", 134), ("--part lp5860", 99)],
)
def test_lp586x_scan_period(calc, options, period_us):
    assert calc(f"lp586x --max-ma 50 {options}")["scan_period_us"] == approx(period_us)


def test_dissipation_worked_by_hand(calc):
    assert calc("lp586x --max-ma 100")["dissipation_mw"] == approx(1800 * 3 * 8 / 9)
    assert calc(f"ape5035 {FEEDBACK} --led-ma 20 --pin-v 1.5")["rise_c"] == approx(2.88 * 25)
    boost = calc(f"{BOOST} --inductor-uh 22.5 --efficiency 0.8 --pin-v 1")
    assert boost["dissipation_mw"] == approx(250 * 0.75 * (4 + 0.25 / 3) + 400 + 39.6)


def test_a_chip_may_be_spelled_as_in_the_manual(calc):
    assert calc("LP586x --max-ma 50") == calc("LP586X --max-ma 50") == calc("lp586x --max-ma 50")


def test_apw8739_worked_by_hand(calc):
    assert calc(f"{BOOST} --inductor-uh 22.5 --efficiency 0.8 --capacitor-uf 50") == {
        "duty_percent": approx(75),
        "least_inductor_uh": approx(21.43, abs=0.01),
        "continuous_inductor_uh": approx(7.03125),
        "inductor_uh": 22.5,
        "peak_a": approx(2 + 0.5),
        "charge_ripple_mv": approx(18.75),
        "esr_ripple_mv": approx(210),
        "ripple_mv": approx(228.75),
        "warnings": [],
    }


def test_apw8739_picks_an_inductor_that_earns_no_warning(calc):
    assert calc(BOOST)["warnings"] == []
    light_load = calc("apw8739 --vin-v 24 --vout-v 30 --led-ma 25")
    assert (light_load["inductor_uh"], light_load["warnings"]) == (approx(48), [])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"ape5035 {FEEDBACK} --ovp-v 15", "trips"),
        (f"ape5039 {FEEDBACK} --feedback-v 0.2", "below the limit of 0.25"),
        ("ape5035 --led-min-v 20 --led-max-v 25 --feedback-v 1.25", "16 V (18 V at most)"),
        ("ape5039 --led-min-v 42 --led-max-v 46 --feedback-v 1.25", "45 V (50 V at most)"),
        (f"ape5035 {FEEDBACK} --led-max-v 16", "reaches short_level_v, 6 V"),
        (f"ape5039 {FEEDBACK} --short-level-v 5", "reaches short_level_v, 5 V"),
        (f"ape5039 {FEEDBACK} --feedback-v 8", "above the limit of 7"),
        (f"ape5035 {FEEDBACK} --led-ma 25", "above the limit of 20"),
        (f"ape5039 {FEEDBACK} --led-ma 120", "4.8 W"),
        ("ap4201 --led-ma 10 --supply-v 28", "above the limit of 24"),
        ("lp586x --max-ma 100", "4.8 W with every LED on, a rise of 151 C"),
        ("lp586x --max-ma 7.5 --color-current 1", "below the limit of 0.1"),
        ("lp586x --max-ma 7.5 --supply-v 6", "above the limit of 5.5"),
        ("lp586x --max-ma 50 --supply-v 3.3 --forward-v 3", "VLED less"),
        ("lp586x --max-ma 7.5 --ambient-c 90", "ambient"),
        (f"{BOOST} --pin-v 5 --ambient-c 60", "junction"),
        (f"{BOOST} --pin-v 6", "above the limit of 5.6"),
        ("ap4201 --led-ma 51 --channels 1", "above the limit of 50"),
        ("ap4201 --led-ma 4", "below the limit of 5"),
        ("ap4201 --led-ma 101 --open-drain --channels 1", "above the limit of 100"),
        ("ap4201 --led-ma 50 --pin-v 1.5 --channels 1", "below the limit of 1.8"),
        ("ap4201 --led-ma 10 --vin-v 6", "VIN is 6 V"),
        ("ap4201 --led-ma 10 --ldo-ma 31", "VDC1"),
        ("ap4201 --led-ma 10 --ambient-c -5", "ambient"),
        ("lp586x --max-ma 50 --lines 5", "below the limit of 6"),
        (f"{BOOST} --inductor-uh 20", "below the limit of 21.43"),
        (f"{BOOST} --led-ma 180", "above the limit of 2.8"),
        (f"{BOOST} --switch-limit-a 2.2", "above the limit of 1.867"),
        (f"{BOOST} --vin-v 24 --vout-v 66", "above the limit of 65"),
        (f"{BOOST} --vin-v 6 --vout-v 63 --led-ma 25", "above the limit of 90"),
        (f"{BOOST} --vin-v 25", "above the limit of 24"),
        (f"{BOOST} --switch-khz 1000", "above the limit of 900"),
        (f"{BOOST} --led-ma 20", "below the limit of 22.58"),
        (f"{BOOST} --led-ma 25 --inductor-uh 22", "discontinuous"),
    ],
)
def test_a_broken_limit_earns_one_warning(calc, line, words):
    [warning] = calc(line)["warnings"]
    assert words in warning


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"ape5035 {FEEDBACK} --led-max-v 10", "--led-max-v: 10"),
        (f"ape5035 {FEEDBACK} --feedback-v 10", "--led-min-v: 10"),
        (f"{BOOST} --vout-v 12", "--vout-v: 12"),
        (f"{BOOST} --efficiency 90", "from 0.1 to 1"),
        ("ap4201 --iset-kohm 50 --open-drain", "--open-drain"),
        ("ap4201 --led-ma nan", "'nan' is not allowed"),
        ("ap4201 --led-ma 0", "'0' is not allowed"),
        ("ap4201 --led-ma 5 --channels 2.5", "a whole number"),
        ("lp586x --max-ma 125", "75, 100 on the LP5868T"),
        ("lp586x --max-ma 50 --forward-v 5", "--supply-v: 5"),
        ("lp586x --max-ma 50 --lines 9", "1 to 8"),
    ],
)
def test_bad_input_is_named(capsys, line, words):
    try:
        code = main(["calc", *line.split()])
    except SystemExit as error:
        code = error.code
    assert code == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "text"),
    [
        (f"ape5035 {FEEDBACK}", "2.857 kohm"),
        ("ap4201 --led-ma 60", "warning: the LED current is 60 mA"),
        ("lp586x --max-ma 100", "13890 Hz"),
        (BOOST, "21.43 uH"),
    ],
)
def test_text_output(capsys, line, text):
    assert main(["calc", *line.split()]) == 0
    assert text in "".join(capsys.readouterr())
