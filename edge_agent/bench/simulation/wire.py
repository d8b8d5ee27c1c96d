"""The serial line: sentences get their framing and checksum, and some get damaged."""

import numpy as np


def transmit(sentences: list[str], noise: float, random: np.random.Generator) -> bytes:
    """`noise` is the share of lines that are damaged."""
    if not sentences:
        return b""
    starts = np.cumsum([0, *map(len, sentences[:-1])])
    checksums = np.bitwise_xor.reduceat(np.frombuffer("".join(sentences).encode(), np.uint8), starts).tolist()
    lines = [b"$%b*%02X\r\n" % (text.encode(), checksum) for text, checksum in zip(sentences, checksums, strict=True)]
    for index in np.flatnonzero(random.random(len(lines)) < noise):
        lines[index] = _damaged(lines[index], random)
    return b"".join(lines)


def _damaged(line: bytes, random: np.random.Generator) -> bytes:
    at = int(random.integers(1, len(line) - 6))
    match random.choice(5, p=[0.38, 0.2, 0.2, 0.02, 0.2]):
        case 0:  # a flipped bit
            return line[:at] + bytes([line[at] ^ 1 << int(random.integers(8))]) + line[at + 1 :]
        case 1:  # cut short, so that the next line runs on from it
            return line[:at]
        case 2:  # a burst of static
            return line[:at] + random.bytes(int(random.integers(1, 60))) + line[at:]
        case 3:  # two bytes swapped, which the checksum cannot see
            return line[:at] + line[at + 1 : at + 2] + line[at : at + 1] + line[at + 2 :]
    return b""
