"""The file of addresses, and sending to them. An address holds a token, so it is named by its line alone."""

import contextlib
import json
import re
import subprocess
import sys
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...core import InputError
from ...core.text import read_text
from ..safety.detached import spawn

# Seconds before each try.
PAUSES = (0.0, 30.0, 120.0)
_MOST_ADDRESSES, LARGEST_FILE = 20, 100_000
_LINE = re.compile(r"""(heartbeat\s*[=:]?\s*)?["']?([a-z][a-z0-9+]*://.+?)["']?""", re.IGNORECASE)


@dataclass(frozen=True)
class Addresses:
    """Each address by words that give nothing away, like `line 2 of addresses.txt`."""

    messages: Mapping[str, str] = field(default_factory=dict, repr=False)
    heartbeats: Mapping[str, str] = field(default_factory=dict, repr=False)


def read_addresses(path: Path) -> Addresses:
    """Read a file with an address on each line. Raises `InputError`, which quotes none of them."""
    messages, heartbeats = {}, {}
    for number, line in enumerate(map(str.strip, read_text(path, largest=LARGEST_FILE).splitlines()), 1):
        name = f"line {number} of {path.name}"
        if not line or line.startswith("#"):
            continue
        if not (found := _LINE.fullmatch(line)):
            raise InputError(f"{name} is no address: write one on each line, like SERVICE://...")
        if found[1] and not found[2].lower().startswith(("http://", "https://")):
            raise InputError(f"{name}: the heartbeat's address must begin with https:// or http://")
        (heartbeats if found[1] else messages)[name] = found[2]
    if not 1 <= len(messages) + len(heartbeats) <= _MOST_ADDRESSES:
        raise InputError(f"{path} must hold 1 to {_MOST_ADDRESSES} addresses, one on each line")
    return Addresses(messages, heartbeats)


def dispatch(
    to: Addresses,
    title: str = "",
    body: str = "",
    kind: str = "info",
    *,
    pauses: Sequence[float] | None = None,
    log: Path | None = None,
) -> Iterator[str]:
    """Hand a message to a courier, and return the problems, which come as the courier meets them.

    Args:
        to: Where it goes.
        title: Its subject.
        body: Its plain text.
        kind: apprise's `info`, `success`, `warning` or `failure`.
        pauses: Seconds before each try. With none at all, the addresses are only checked.
        log: A file to which the courier adds its problems, also once pendrop has ended.
    """
    if not to.messages:
        return iter(())
    order = {"to": to.messages, "title": title, "body": body, "kind": kind}
    order |= {"pauses": PAUSES if pauses is None else pauses, "log": None if log is None else str(log)}
    try:
        courier = spawn(f"{__package__}.courier")
        assert courier.stdin is not None
        # Through a pipe, since other users can read a command line.
        with courier.stdin:
            courier.stdin.write(json.dumps(order).encode())
    except OSError as error:
        return iter([f"no message can be sent ({error.strerror})"])
    return _problems(courier)


def _problems(courier: subprocess.Popen[bytes]) -> Iterator[str]:
    with courier:
        yield from (line.decode("utf-8", "replace").strip() for line in courier.stdout or ())
    if courier.returncode:
        yield f"no message can be sent: check that apprise is installed for {sys.executable}"


def beat(to: Addresses) -> Iterator[str]:
    """Ask for each heartbeat's address once, and yield the problems."""
    for name, address in to.heartbeats.items():
        with contextlib.suppress(Exception), urllib.request.urlopen(address, timeout=10):
            continue
        yield f"{name} did not take the heartbeat: check the address and the network"


def send_test(path: Path, rig_name: str) -> dict[str, str]:
    """Send a message and a heartbeat now. Return each address's problem, which is empty if all went well."""
    to = read_addresses(path)
    title = f"pendrop: a test message from {rig_name or 'the rig'}"
    body = "Messages about this rig's runs will come here."
    tries = {
        name: dispatch(Addresses({name: at}), title, body, pauses=[0]) for name, at in to.messages.items()
    }
    tries |= {name: beat(Addresses(heartbeats={name: at})) for name, at in to.heartbeats.items()}
    return {name: "; ".join(problems) for name, problems in tries.items()}
