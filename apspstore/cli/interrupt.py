"""Ctrl-C ends the process at once, whatever its threads are doing.

Python raises `KeyboardInterrupt` only between bytecodes, Numba's compiler may swallow it or turn it
into another error, and a normal exit joins every thread. So the command gets a moment to unwind and
tidy up, and then the process dies without waiting for anything.
"""

import contextlib
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, NoReturn

from apspstore.cli.messages import say

_GRACE = 1.0  # seconds
_STATUS = 128 + signal.SIGINT


@contextlib.contextmanager
def ending_on_interrupt(farewell: str) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield  # a background job ignores the signal, and a host program has its own handler
        return
    pressed, ending = threading.Event(), threading.Lock()

    def interrupt(*_: Any) -> NoReturn:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        sys.unraisablehook = lambda _: None
        pressed.set()
        raise KeyboardInterrupt

    def end() -> NoReturn:
        with ending:
            say(farewell)
            # Only a death by the signal stops a shell's loop. It needs the handler to have run.
            if pressed.is_set() and os.name == "posix":
                signal.raise_signal(signal.SIGINT)
            os._exit(_STATUS)

    def watch() -> None:
        with alarm:
            while number := alarm.recv(1):
                if number[0] == signal.SIGINT:
                    time.sleep(_GRACE)
                    end()

    alarm, wakeup = socket.socketpair()
    wakeup.setblocking(False)
    threading.Thread(target=watch, name="apspstore-interrupt", daemon=True).start()
    earlier = signal.set_wakeup_fd(wakeup.fileno())
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        if pressed.is_set():
            end()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(earlier)
        wakeup.close()
