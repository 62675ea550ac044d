"""The local time, from a PC, the RTC or NTP. A feature that needs it adds "time" to the config."""

if False:  # for the type checker
    from backlit_controller.protocols import Checks, Host, Part, Section


def check(config: "Section", checks: "Checks") -> None:
    from backlit_controller.features.timekeeping import checking

    checking.check(config, checks)


def imports(config: "Section") -> "list[str]":
    return [__name__ + ".keeper"] + ["backlit_controller.network.ntp"] * ("ntp" in config["time"])


def start(host: "Host") -> "list[Part]":
    from backlit_controller.features.timekeeping.keeper import Timekeeper

    given = host.config["time"]
    keeper = Timekeeper(given.get("zone", "UTC0"), given.get("until", ()))
    if "ntp" not in given:
        return [keeper]
    try:
        network = host.network()
    except ValueError as error:
        keeper.ntp_problem = "NTP is off: %s" % error
        return [keeper]
    from backlit_controller.network.ntp import Ntp

    return [keeper, Ntp(given["ntp"], keeper, network)]
