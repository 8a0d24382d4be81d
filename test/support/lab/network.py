"""Hosts in network namespaces of their own, on a bridge in another. Nothing here touches the machine's network."""

from __future__ import annotations

import itertools
import os
import shutil
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from support.cases import Skipped

_SWITCH = "the switch"

# With the machine's /dev/shm and identity, Fast DDS could go round the bridge through shared memory.
# The namespaces end with `cat`, and so with this process, however that ends.
_HOLD = """
mount -t tmpfs shm /dev/shm
printf '%032d\n' $$ >/dev/shm/machine-id
[ ! -e /etc/machine-id ] || mount --bind /dev/shm/machine-id /etc/machine-id
[ ! -e /proc/sys/net/ipv6 ] || echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6
ip link set lo up
echo ready
exec cat
"""


def loss(share: float) -> str:
    """A fault: this share of IP packets, each fragment on its own."""
    return f"meta protocol ip numgen random mod 1000 < {round(1000 * share)}"


def longer_than(size: int) -> str:
    """A fault: IP packets of more bytes than this."""
    return f"ip length > {size}"


class Network:
    def __init__(self, holders: dict[str, int]) -> None:
        self._holders = holders  # host -> the process that keeps its namespaces
        self.hosts = [host for host in holders if host != _SWITCH]
        self.addresses = {host: f"192.0.2.{number}" for number, host in enumerate(self.hosts, 1)}
        plugs = [
            f"link add port{number} up master br0 type veth peer name eth0 netns {holders[host]}"
            for number, host in enumerate(self.hosts)
        ]
        self.run(_SWITCH, "ip", "-batch", "-", lines=["link add br0 up type bridge mcast_snooping 0", *plugs])
        for host, address in self.addresses.items():
            self.run(host, "ip", "-batch", "-", lines=[f"addr add {address}/24 dev eth0", "link set eth0 up"])

    def namespace(self, host: str) -> str:
        return f"/proc/{self._holders[host]}/ns/net"

    def inside(self, host: str, folder: str | os.PathLike[str] = ".") -> list[str]:
        """What to put before a command to run it on a host."""
        enter = ["nsenter", f"--target={self._holders[host]}", "--net", "--mount"]
        return [*enter, "env", f"--chdir={os.path.abspath(folder)}"]

    def run(self, host: str, *command: str, lines: Iterable[str] = ()) -> str:
        return subprocess.check_output([*self.inside(host), *command], input="\n".join(lines) + "\n", text=True)

    def sent_by(self, hosts: Iterable[str]) -> str:
        """A fault: all that these hosts send."""
        return f"ip saddr {{ {', '.join(self.addresses[host] for host in hosts)} }}"

    def drop(self, *faults: str, at: Iterable[str] | None = None) -> None:
        """Replace what some hosts, or all, drop on arrival. A fault is an nftables condition; with none, all passes."""
        chain = ["chain arrivals { type filter hook ingress device eth0 priority 0"]
        chain += [f"{fault} counter drop" for fault in faults]
        for host in self.hosts if at is None else at:
            self.run(host, "nft", "-f", "-", lines=["flush ruleset", "table netdev faults {", *chain, "}", "}"])

    def dropped(self, host: str) -> int:
        """Packets that a host has dropped since its faults were set."""
        words = self.run(host, "nft", "list", "ruleset").split()
        return sum(int(count) for word, count in itertools.pairwise(words) if word == "packets")

    def bytes_sent(self, host: str) -> int:
        """All that a host has put on the wire, from the Ethernet header on."""
        devices = Path(f"/proc/{self._holders[host]}/net/dev").read_text()
        return int(devices.split("eth0:")[1].split()[8])


@contextmanager
def network(hosts: Iterable[str]) -> Iterator[Network]:
    if not all(map(shutil.which, ("ip", "nft", "unshare", "nsenter"))):
        raise Skipped("needs iproute2, nftables and util-linux")
    with ExitStack() as stack:
        holders = {}
        for host in (_SWITCH, *hosts):
            command = ["unshare", "--net", "--mount", "sh", "-ec", _HOLD]
            holder = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
            if not holder.stdout.readline():
                raise Skipped("needs the privilege to make network namespaces")
            holders[host] = holder.pid
        yield Network(holders)
