"""Runs work in a second process, since neither Z3 nor FLINT can be relied on to stop when asked."""

import atexit
import faulthandler
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

_GRACE_SECONDS = 10


class Overdue(Exception):
    """The work was stopped, at its deadline or because its process died."""


class Worker:
    """One process, started when first needed and kept until it must be stopped."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._owner = 0
        self._lock = threading.RLock()
        atexit.register(self.stop)

    def start(self) -> None:
        with self._lock:
            if self._process and self._owner == os.getpid() and self._process.poll() is None:
                return
            command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
            self._owner = os.getpid()
            self._replies: queue.Queue[tuple[str, Any]] = queue.Queue()
            threading.Thread(target=_relay, args=(self._process.stdout, self._replies), daemon=True).start()

    def stop(self) -> None:
        process, self._process = self._process, None
        if process and process.stdin and self._owner == os.getpid():
            process.kill()
            process.wait()
            with suppress(OSError):
                process.stdin.close()

    def call(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], deadline: float, note: Callable[[str], None]
    ) -> Any:
        """Call a module-level function with the arguments, then the seconds that it may take, then `note`."""
        with self._lock:
            self.start()
            assert self._process and self._process.stdin
            try:
                pickle.dump((function, arguments, time.time() + deadline - time.monotonic()), self._process.stdin)
                self._process.stdin.flush()
                while (reply := self._replies.get(timeout=max(0, deadline - time.monotonic())))[0] == "note":
                    note(reply[1])
            except (queue.Empty, OSError):
                reply = "stopped", None
            except BaseException:
                self.stop()
                raise
            if reply[0] == "stopped":
                self.stop()
                raise Overdue
        if reply[0] == "error":
            raise reply[1]
        return reply[1]


def _relay(stream: IO[bytes], replies: "queue.Queue[tuple[str, Any]]") -> None:
    with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            replies.put(pickle.load(stream))
    replies.put(("stopped", None))


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    sys.setrecursionlimit(4_000)

    def send(kind: str, content: Any) -> None:
        output.write(pickle.dumps((kind, content)))
        output.flush()

    with open(os.devnull, "w") as nowhere, suppress(EOFError, BrokenPipeError):
        while True:
            work, arguments, deadline = pickle.load(sys.stdin.buffer)
            seconds = max(0, deadline - time.time())
            # If the caller is killed, this ends the process even inside a call that never returns.
            faulthandler.dump_traceback_later(seconds + _GRACE_SECONDS, exit=True, file=nowhere)
            try:
                send("result", work(*arguments, 0.9 * seconds, lambda text: send("note", text)))
            except Exception as error:
                error.add_note(traceback.format_exc())
                send("error", error)
            faulthandler.cancel_dump_traceback_later()


WORKER = Worker()
