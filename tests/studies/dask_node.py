"""A Dask scheduler, or with its address a worker, that keeps to 127.0.0.1.

Every host is given, since Dask would otherwise look for its own by a socket to a public address.
"""

import asyncio
import socket
import sys

HOST = "127.0.0.1"


def loopback_only(method):
    """A socket's `bind` or `connect` that refuses any other host before the system sees it."""

    def checked(self, address):
        assert address[0] == HOST, f"a socket for {address}"
        return method(self, address)

    return checked


async def serve(scheduler=None):
    import dask
    import distributed

    dask.config.set({f"distributed.{kind}.http.routes": [] for kind in ("scheduler", "worker")})
    local = {"host": HOST, "port": 0, "dashboard": False, "dashboard_address": f"{HOST}:0"}
    if scheduler is None:
        node = distributed.Scheduler(**local)
    else:
        node = distributed.Worker(scheduler, nthreads=1, local_directory=".", **local)
    await node
    sys.stdout.write(f"{node.address}\n")
    sys.stdout.flush()
    await node.finished()


if __name__ == "__main__":
    socket.socket.bind = loopback_only(socket.socket.bind)
    socket.socket.connect = loopback_only(socket.socket.connect)
    asyncio.run(serve(*sys.argv[1:]))
