"""Gets the user's word that the LED supply is off, and then has the board search for a framing."""

from backlit_tools.boards import Config
from backlit_tools.doctor import remote
from backlit_tools.doctor.report import Report
from backlit_tools.doctor.visit import Say, Visit
from backlit_tools.terminal import ask

# The checks that a sound chain with another framing can fail.
_SYMPTOMS = ("presence", "chain length", "read offset", "read-back", "write padding")
_WARNING = """
The search sends messages that the chips may misread, and those can switch any LED fully on.
Switch the LED supply off, or unplug the LED strings. The chips' own supply (VIN) must stay on."""
_AFTERWARDS = """
The board stays stopped. Switch the chips' own supply off and on before the LED supply comes back:
they may still hold what they misread. Then run `backlit doctor` with the corrected board file,
and deploy that."""


def chains(config: Config) -> list[int]:
    return [at for at, entry in enumerate(config["chips"]) if entry["part"].startswith("APE")]


def silent_chains(config: Config, report: Report) -> list[int]:
    failed = {f["chip"] for f in report.findings if f["problem"] and f["check"] in _SYMPTOMS}
    return [index for index in chains(config) if index in failed]


def is_supply_off(say: Say) -> bool:
    say(_WARNING)
    return ask('Type "off" once it is off, or Enter to leave it: ') == "off"


def search(visit: Visit, indexes: list[int], report: Report, say: Say) -> None:
    visit.may_restart = False  # a deployed controller would write in the old framing
    report.complete = False
    try:
        visit.call("framing.search", remote.essentials(visit.config), indexes, take=report.take)
    finally:
        say(_AFTERWARDS)
