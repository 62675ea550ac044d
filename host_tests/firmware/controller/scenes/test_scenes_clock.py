"""The clock: its zones, its text, and NTP against servers of the test's own on 127.0.0.1."""

import itertools
import struct
import zoneinfo
from datetime import UTC, datetime, timedelta

import machine
import pytest

from backlit_controller.features.timekeeping import calendar as dates
from backlit_controller.features.timekeeping.calendar import Zone
from backlit_controller.network import dns
from backlit_tools import timezones
from backlit_tools.virtual.onboard import network, rtc
from rigs.controller import flash_fixture  # noqa: F401
from rigs.scenes import Matrix, Server, matrix, unix_ms

pytestmark = pytest.mark.slow

BERLIN = "CET-1CEST,M3.5.0,M10.5.0/3"
PLACES = (
    "Europe/Berlin Europe/Dublin America/New_York America/St_Johns America/Nuuk America/Santiago "
    "Australia/Lord_Howe Pacific/Chatham Asia/Jerusalem Asia/Kathmandu Africa/Cairo UTC "
    "Africa/Casablanca Asia/Gaza"
)


@pytest.fixture(autouse=True)
def unset_rtc(monkeypatch):
    monkeypatch.setattr(rtc, "_set_ns", 0)


def clock(form="%H:%M", width=18, **time_keys):
    scenes = [{"clock": form, "fade_s": 0}]
    board = Matrix(matrix(scenes, width, 5, time={"zone": BERLIN} | time_keys))
    board.run(0.03)
    return board


@pytest.mark.parametrize("place", PLACES.split())
def test_a_zones_rule_agrees_with_the_tz_database_on_both_sides_of_each_change(place):
    found = timezones.look_up(place)
    ours, theirs = Zone(found["zone"], found.get("until", ())), zoneinfo.ZoneInfo(place)

    def offset(minute):
        return datetime.fromtimestamp(60 * minute, theirs).utcoffset() // timedelta(minutes=1)

    for day in range(dates.days(2025, 1, 1), dates.days(2037, 1, 1)):
        first = 1440 * day
        changes = offset(first) != offset(first + 1440)
        for start in range(first, first + 1441, 15) if changes else [first][: day % 9 == 0]:
            assert [ours.offset(start - 1), ours.offset(start)] == [
                offset(start - 1),
                offset(start),
            ]


def test_the_clock_follows_changes_by_date_and_then_the_rule():
    back_minute = unix_ms("2031-03-01T02:00Z") // 60_000
    board = clock(zone="<+01>-1", until=[back_minute - 60, 60, back_minute, 0])
    for utc, local in (("00:59", "01:59"), ("01:00", "01:00"), ("02:00", "03:00")):
        answer = board.set(time=unix_ms(f"2031-03-01T{utc}Z"))
        assert answer["time"]["local"] == f"2031-03-01 {local}:00"


@pytest.mark.parametrize(("change", "day"), [("J60", 1), ("59", 0), ("J59", -1)])
def test_a_rule_may_count_days(change, day):
    zone = Zone(f"AAA0BBB,{change}/0,J300")
    minute = 1440 * (dates.days(2028, 2, 29) + day)
    assert (zone.offset(minute - 1), zone.offset(minute)) == (0, 60)


def test_the_codes_agree_with_strftime():
    form = " ".join("%" + code for code in dates.CODES) + " 100%%"
    for minute in range(29_000_000, 68_000_000, 77_773):
        moment = datetime.fromtimestamp(60 * minute + 7, UTC)
        assert dates.spell(form, minute, 7) == moment.strftime(form)
        assert dates.spell("%-I %-d", minute, 7) == f"{moment.hour % 12 or 12} {moment.day}"


def test_it_shows_dashes_until_set_and_then_follows_daylight_saving():
    board = clock()
    assert board.shows("--:--") and board.status()["time"]["local"] is None
    for utc, before, after in (
        ("2027-03-28T00:59:58Z", "01:59", "03:00"),
        ("2027-10-31T00:59:58Z", "02:59", "02:00"),
    ):
        board.set(time=unix_ms(utc)), board.skip(1.7)
        assert board.shows(before)
        board.skip(0.3)
        assert board.shows(after)
        assert "{4:02}:{5:02}".format(*machine.RTC().datetime()) == after
    assert "2025 to 2099" in board.set(time=5)["error"]


def test_it_keeps_time_as_the_ticks_wrap_and_while_a_sender_has_the_panel():
    board = clock()
    board.set(time=unix_ms("2027-01-01T11:00:00Z"), hold_s=None), board.show()
    for _ in range(5):
        board.skip(3 * 86400)
    assert board.status()["time"]["local"] == "2027-01-16 12:00:00"


def test_an_rtc_that_is_already_set_counts_as_local_time():
    board = Matrix(matrix([{"clock": "%H:%M"}], 18, 5, time={"zone": BERLIN}), start=False)
    machine.RTC().datetime((2027, 10, 31, 6, 1, 30, 0, 0))
    board.controller._start()
    board.skip(2 * 3600)
    assert board.status()["time"] == {
        "local": "2027-10-31 02:30:00", "set_by": "rtc", "problem": None,
    }  # fmt: skip


def test_a_clock_that_scrolls_does_not_jump_back_when_a_second_passes():
    board = clock("%S" + "_" * 15, width=28)
    board.set(time=unix_ms("2027-01-01T11:00:00.500Z"))
    buffer, lefts = board.loop.board.panel.buffer, []
    for _ in range(5):
        board.skip(0.15)
        lefts.append(min(at % 28 for at, level in enumerate(buffer) if level))
    assert all(3 <= before - after <= 6 for before, after in itertools.pairwise(lefts))


def test_a_zones_name_that_reaches_a_board_gives_dashes_and_the_reason():
    board = clock(zone="Europe/Berlin")
    problem = board.set(time=unix_ms("2027-01-01T11:00Z"))["time"]["problem"]
    board.run(0.05)
    assert "backlit deploy" in problem and board.shows("--:--")


@pytest.fixture
def server():
    server = Server()
    with server.udp:
        yield server


def dns_answer(asked, records):
    header = asked[:2] + b"\x81\x80\0\1" + struct.pack(">HI", len(records), 0)
    return header + asked[12:] + b"".join(
        b"\xc0\x0c" + struct.pack(">HHIH", kind, 1, 60, len(data)) + data for kind, data in records
    )  # fmt: skip


@pytest.mark.parametrize("year", [2027, 2040])
def test_ntp_sets_the_clock_and_asks_again_in_an_hour(server, year):
    board = clock(ntp=f"127.0.0.1:{server.port}")
    assert len(server.heard()) == 48 and server.asked[0] == 0x23
    server.tell(f"{year}-07-01T10:34:56Z"), board.run(0.06)
    assert board.shows("12:34")
    assert board.status()["time"] == {
        "local": f"{year}-07-01 12:34:56", "set_by": "ntp", "problem": None,
    }  # fmt: skip
    board.skip(3590)
    assert not server.heard(0)
    board.skip(10)
    assert server.heard()


def test_a_silent_server_costs_no_frames_and_is_asked_ever_less_often(server):
    board = clock(ntp=f"127.0.0.1:{server.port}")
    drawn = board.status()["scenes"]["drawn"]
    board.run(0.3)  # of the soft start, whose frames also carry currents
    assert server.heard() and board.status()["scenes"]["drawn"] - drawn >= 14
    for pause_s in (15, 30):
        board.skip(3)
        assert board.status()["time"]["problem"] == "NTP server 127.0.0.1: no answer"
        board.skip(pause_s - 1)
        assert not server.heard(0)
        board.skip(1)
        assert server.heard()


@pytest.mark.parametrize("flaw", [{"first": 0xE4}, {"stratum": 0}, {"echo": b"12345678"}, None])
def test_an_answer_that_is_not_good_leaves_the_clock_alone(server, flaw):
    board = clock(ntp=f"127.0.0.1:{server.port}")
    server.heard()
    server.tell("2027-07-01T10:00Z", **flaw) if flaw else server.reply(b"\x24")
    board.run(0.05), board.skip(3)
    assert board.status()["time"]["problem"] and board.shows("--:--")


def test_a_name_is_looked_up_without_waiting(server, monkeypatch):
    monkeypatch.setattr(network.WLAN, "ifconfig", lambda _: ("127.0.0.1", "", "", "127.0.0.1"))
    monkeypatch.setattr(dns, "DNS_PORT", server.port)
    board = clock(ntp=f"time.invalid:{server.port}")
    assert server.heard()[2:] == b"\1\0\0\1\0\0\0\0\0\0\4time\7invalid\0\0\1\0\1"
    server.reply(dns_answer(server.asked, [(5, b"\1a\xc0\x11"), (1, b"\x7f\0\0\1")]))
    board.run(0.05), server.heard(), server.tell("2027-07-01T10:00Z"), board.run(0.06)
    assert board.shows("12:00")


def test_a_name_servers_answer_that_is_cut_short_or_empty_gives_no_address():
    asked = dns.question("time.invalid", b"ab")
    whole = dns_answer(asked, [(1, b"\x7f\0\0\1")])
    assert dns.address_in(b"xy" + whole[2:], asked) is dns.address_in(b"", asked) is None
    for answer in [dns_answer(asked, []), *(whole[:n] for n in range(len(asked), len(whole)))]:
        with pytest.raises(ValueError, match="no address"):
            dns.address_in(answer, asked)


def test_it_waits_for_wifi(server):
    scenes = [{"clock": "%M"}]
    board = Matrix(matrix(scenes, 8, 5, time={"ntp": f"127.0.0.1:{server.port}"}))
    network.drop(), board.run(0.05)
    assert "Wi-Fi is not connected" in board.status()["time"]["problem"] and not server.heard(0)
    network.restore(), board.skip(0.5), board.skip(0.5)
    assert server.heard() and board.status()["address"] == "127.0.0.1"


@pytest.mark.parametrize("host", ["time.invalid", "192.0.2.1"])
def test_a_virtual_board_opens_no_socket_for_a_server_beyond_loopback(host, monkeypatch):
    monkeypatch.setattr(dns, "socket", None)  # any use of it would end the test
    assert clock(ntp=host).status()["time"]["problem"].startswith(f"NTP server {host}: ")
