"""`python -m epidash.cli.attached HOST PORT` serves the page until its input closes, as when its parent ends."""

import os
import signal
import sys
from threading import Thread

from epidash.hosting.server import serve


def _follow_the_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os.kill(os.getpid(), signal.SIGINT if sys.platform != "win32" else signal.SIGTERM)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a parent may have left it ignored
    Thread(target=_follow_the_parent, daemon=True).start()
    serve(sys.argv[1], int(sys.argv[2]), workers=1, open_browser=False)
