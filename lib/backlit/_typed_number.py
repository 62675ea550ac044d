"""Reads a number that was typed as text, such as "18", "0x40", "2,2" or "24 MHz"."""

_DIGITS = "0123456789"
_MOST_DIGITS = 30
_GROUPING = " _'\xa0\u202f"


def split(text: str) -> "tuple[str, str]":
    """The number and the unit after it. The number is empty if the text starts with none."""
    text = text.strip().replace("\u2212", "-")
    if text[:2].lower() == "0x":
        return text, ""
    end = 0
    for at, letter in enumerate(text):
        exponent = letter in "eE" and 0 < end == at and text[at + 1 :].lstrip("+-")[:1].isdigit()
        if letter in _DIGITS:
            end = at + 1
        elif not (exponent or letter in "+-.," or letter in _GROUPING):
            break
    return text[:end], text[end:].replace("\xa0", " ").replace("\u202f", " ").strip()


def value(where: str, number: str, power: int = 0) -> "int | float | None":
    """The number times 10 ** power, or None if it is no number."""
    if number[:2].lower() == "0x":
        digits = number[2:].lower()
        is_number = 0 < len(digits) <= _MOST_DIGITS and not digits.strip(_DIGITS + "abcdef")
        return int(digits, 16) if is_number else None
    sign = "-" if number.startswith("-") else ""
    body, has_exponent, exponent = number[number[:1] in "+-" :].lower().partition("e")
    whole, fraction = _sides(where, body)
    digits = _ungrouped(whole) + fraction
    if not digits.isdigit() or len(digits) > _MOST_DIGITS:
        return None
    if has_exponent:
        if len(exponent) > 3 or not exponent[exponent[:1] in "+-" :].isdigit():
            return None
        power += int(exponent)
    # Moving the point keeps 0.275 V and 275 mV the same float, which multiplying would not.
    mantissa, power = int(sign + digits), power - len(fraction)
    while power < 0 and mantissa % 10 == 0:
        mantissa, power = mantissa // 10, power + 1
    return mantissa * 10**power if power >= 0 else float("%de%d" % (mantissa, power))


def _sides(where: str, body: str) -> "tuple[str, str]":
    """What stands before and after the decimal point or comma."""
    at = max(body.rfind("."), body.rfind(","))
    if at < 0 or body.count(body[at]) > 1:
        return body, ""
    whole, fraction = body[:at], body[at + 1 :]
    could_group = whole.isdigit() and len(whole) <= 3 and whole[0] != "0" and len(fraction) == 3
    if body[at] == "," and could_group:
        message = "%s: %s can be read in two ways; write %s%s or %s.%s"
        raise ValueError(message % (where, body, whole, fraction, whole, fraction))
    return whole, fraction


def _ungrouped(whole: str) -> str:
    """Without the marks between thousands. Any other mark stays, and so makes it no number."""
    groups = "".join([letter if letter in _DIGITS else " " for letter in whole]).split(" ")
    regular = 0 < len(groups[0]) <= 3 and all([len(group) == 3 for group in groups[1:]])
    return "".join(groups) if regular and "-" not in whole and "+" not in whole else whole
