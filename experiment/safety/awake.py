"""Keeping the computer from going to sleep, which would leave the pumps with no supervisor."""

import contextlib
from collections.abc import Callable, Iterator

from ...core.messages import Message


@contextlib.contextmanager
def staying_awake(warn: Callable[[str], object]) -> Iterator[None]:
    """Ask the system not to sleep inside the block, and call `warn` if it will not promise that."""
    with contextlib.ExitStack() as stack:
        try:
            from wakepy import keep

            is_awake = stack.enter_context(keep.running(on_fail="pass")).active
        except Exception:
            is_awake = False
        if not is_awake:
            words = "the computer could not be kept awake: switch off sleep in its settings"
            warn(Message("may-sleep", words))
        try:
            yield
        finally:
            # A desktop that has gone away meanwhile must not change how a run ends.
            with contextlib.suppress(Exception):
                stack.close()
