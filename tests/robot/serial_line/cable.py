"""A pty with a stand-in board at its far end."""

import os
import select
import struct
import threading
import time

import pytest

fcntl = pytest.importorskip("fcntl", reason="Windows has no ptys")
termios, tty = pytest.importorskip("termios"), pytest.importorskip("tty")


class Cable:
    """`to_board` and `to_host` may change or drop each line on its way."""

    def __init__(self, board):
        self.board = board
        self.to_board = self.to_host = lambda line: line
        self.banner_after_s = 0  # None: opening the port does not reset the board
        self._master, self._slave = os.openpty()
        self.device = os.ttyname(self._slave)
        tty.setraw(self._slave)
        # In packet mode the flush with which pyserial opens a port shows here, and stands in for DTR.
        fcntl.ioctl(self._master, termios.TIOCPKT, struct.pack("i", 1))
        self._plugged, self._boots_at = True, None
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def pull(self):
        self._plugged = False

    def close(self):
        self.pull()
        self._thread.join()
        os.close(self._slave)

    def _serve(self):
        while self._plugged:
            packet = os.read(self._master, 4096) if select.select([self._master], [], [], 0.005)[0] else b"\0"
            now = time.monotonic()
            if packet[0] & termios.TIOCPKT_FLUSHREAD and self.banner_after_s is not None:
                self._boots_at = now + self.banner_after_s
            self.board.tick(now)
            if self._boots_at is None:
                for line in packet[1:].splitlines(keepends=True):
                    self.board.receive(self.to_board(line))
            elif now >= self._boots_at:
                self._boots_at = None
                self.board.reset()
            out, self.board.out = self.board.out, b""
            if out and self._plugged:
                os.write(self._master, b"".join(map(self.to_host, out.splitlines(keepends=True))))
        os.close(self._master)
