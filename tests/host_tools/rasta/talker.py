"""One end as a process: `talker.py OWN PEER LOCAL REMOTE LOCAL REMOTE`, on loopback.

It sends each line that it reads, and prints each message and each new connection.
"""

import os
import select
import sys

from firmware.protocols.rasta.settings import Settings
from host_tools.rasta.udp import UdpEndpoint


def main(own_id, peer_id, *ports):
    addresses = [("127.0.0.1", port) for port in ports]
    settings = Settings(own_id, peer_id, check_code="c")
    connections, unsent = 0, b""
    with UdpEndpoint(settings, list(zip(addresses[::2], addresses[1::2], strict=True))) as link:
        while True:
            link.wait(0.01)
            if connections != link.endpoint.connections:
                connections = link.endpoint.connections
                print("up", flush=True)
            while message := link.endpoint.take_message():
                print(message.decode(), flush=True)
            if select.select([0], [], [], 0)[0]:
                if not (typed := os.read(0, 65536)):
                    return
                unsent += typed
            while b"\n" in unsent and link.endpoint.send(unsent.partition(b"\n")[0]):
                unsent = unsent.partition(b"\n")[2]


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
