"""The least HTTP client that will do. It shares the server's cores, so its cost is the server's loss."""

import asyncio
import gzip
import re

_LENGTH = re.compile(rb"content-length: (\d+)")
_HEAD = (
    b"POST /_dash-update-component HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"
    b"Accept-Encoding: gzip\r\nContent-Length: %d\r\n\r\n"
)


class Connection:
    """Kept open, as a browser's is."""

    def __init__(self, port: int) -> None:
        self._port = port
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def post(self, data: bytes) -> tuple[int, bytes]:
        """The status and body of a Dash callback. The status is 0 if there was no answer."""
        try:
            async with asyncio.timeout(30):
                self._streams = self._streams or await asyncio.open_connection("127.0.0.1", self._port)
                reader, writer = self._streams
                writer.write(_HEAD % len(data) + data)
                head = (await reader.readuntil(b"\r\n\r\n")).lower()
                body = await reader.readexactly(int(_LENGTH.findall(head)[0]))
        except (OSError, EOFError):
            self.close()
            return 0, b""
        if b"connection: close" in head:
            self.close()
        return int(head[9:12]), gzip.decompress(body) if b"content-encoding: gzip" in head else body

    def close(self) -> None:
        if self._streams:
            self._streams[1].close()
        self._streams = None
