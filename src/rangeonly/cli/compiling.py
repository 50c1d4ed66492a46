"""A first run compiles for half a minute, which would look like a hang without a word."""

import sys

from numba.core import event


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: event.Event) -> None:
        if not self.announced:
            self.announced = True
            print("Compiling for this machine; later runs start at once.", file=sys.stderr)

    def on_end(self, _: event.Event) -> None:
        """Nothing to add."""


def announce_compilation() -> None:
    """Say so, once, if numba has to compile."""
    event.register("numba:compile", _Announcer())
