"""Asks for a name's IPv4 address. `getaddrinfo` would stop the frames until it had the answer."""

_QUESTION_TYPE = b"\0\1\0\1"  # an address, on the internet


def is_address(name: str) -> bool:
    parts = name.split(".")
    return len(parts) == 4 and all([part.isdigit() and int(part) < 256 for part in parts])


def question(name: str, nonce: bytes) -> bytes:
    labels = b"".join([bytes([len(label)]) + label for label in name.encode().split(b".")])
    return nonce[:2] + b"\1\0\0\1\0\0\0\0\0\0" + labels + b"\0" + _QUESTION_TYPE


def address_in(answer: bytes, asked: bytes) -> "str | None":
    """None if this does not answer that question. An answer without an address raises."""
    at = len(asked)
    if answer[:2] != asked[:2] or answer[12:at].lower() != asked[12:].lower() or answer[2] < 128:
        return None
    try:
        for _ in range(answer[7]):  # aliases come first
            while 0 < answer[at] < 0xC0:
                at += answer[at] + 1
            at += 2 if answer[at] else 1
            size = answer[at + 8] << 8 | answer[at + 9]
            if answer[at : at + 4] == _QUESTION_TYPE and size == 4:
                return ".".join([str(answer[at + 10 + place]) for place in range(4)])
            at += 10 + size
    except IndexError:
        pass
    raise ValueError("the name server knows no address for it")
