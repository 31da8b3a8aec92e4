"""What the board and the host agree on. README.md has the layout of a request and a reply."""

import binascii

BAUD = 115_200

# SLIP, RFC 1055.
END, ESCAPE = 0xC0, 0xDB
ESCAPED = {END: 0xDC, ESCAPE: 0xDD}

CRC_BYTES = 2
ID_BYTES = 2
# In a request's tag. The bits below it count the requests.
RESTART = 0x80
# In a reply's flags, as in m_axis_tuser.
FILLING, CLIPPED = 1, 2


def crc(content: bytes) -> bytes:
    """CRC-16/IBM-3740, high byte first."""
    return binascii.crc_hqx(content, 0xFFFF).to_bytes(CRC_BYTES, "big")


def core_id(manifest_file: bytes) -> bytes:
    """Tells the host that the bitstream was built for the manifest that it holds."""
    return crc(b"".join(manifest_file.split()))


def frame(content: bytes) -> bytes:
    """The leading END closes whatever noise or half a frame came before."""
    body = content + crc(content)
    for special in (ESCAPE, END):
        body = body.replace(bytes([special]), bytes([ESCAPE, ESCAPED[special]]))
    return bytes([END, *body, END])


def unframe(body: bytes) -> bytes | None:
    """The content of what lay between two ENDs, or None if it is damaged."""
    for special in (END, ESCAPE):
        body = body.replace(bytes([ESCAPE, ESCAPED[special]]), bytes([special]))
    content = body[:-CRC_BYTES]
    return content if content and crc(content) == body[-CRC_BYTES:] else None
