"""A real S3 server on loopback, and a link to it that can be cut. The server is SeaweedFS."""

import os
import secrets
import socket
import socketserver
import subprocess
import tempfile
import threading
from contextlib import ExitStack, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import psutil

from tests.support import wait_until

ABSENT = "object storage is not tested: `weed`, of conda-forge's seaweedfs, is not on the PATH"
LOOPBACK = "127.0.0.1"
_SERVICES = "master", "volume", "filer", "s3"


class Server(NamedTuple):
    """It has one bucket, `results`."""

    port: int
    key: str
    secret: str

    def environment(self, port=None):
        """With all of these, no client looks for a cloud or its metadata address."""
        clouds = "AWS_", "GOOGLE_", "AZURE_"
        return {
            name: value for name, value in os.environ.items() if not name.startswith(clouds)
        } | {
            "AWS_ACCESS_KEY_ID": self.key,
            "AWS_SECRET_ACCESS_KEY": self.secret,
            "AWS_REGION": "us-east-1",
            "AWS_ENDPOINT_URL": f"http://{LOOPBACK}:{port or self.port}",
            "AWS_EC2_METADATA_DISABLED": "true",
            "NO_PROXY": LOOPBACK,
        }

    def in_use(self, port=None):
        return mock.patch.dict(os.environ, self.environment(port), clear=True)


def _free_ports(names):
    with ExitStack() as stack:
        sockets = (stack.enter_context(socket.create_server((LOOPBACK, 0))) for _ in names)
        return {name: each.getsockname()[1] for name, each in zip(names, sockets, strict=True)}


def answers(port, method, path, host=LOOPBACK):
    connection = HTTPConnection(host, port, timeout=10)
    try:
        connection.request(method, path)
        return connection.getresponse().status < 500
    except OSError:
        return False
    finally:
        connection.close()


@contextmanager
def s3_server():
    ports = _free_ports([f"{each}.port{kind}" for each in _SERVICES for kind in ("", ".grpc")])
    server = Server(ports["s3.port"], secrets.token_hex(8), secrets.token_hex(16))
    command = [
        *("weed", "server", "-s3", "-dir=.", f"-ip={LOOPBACK}", f"-ip.bind={LOOPBACK}"),
        *("-master.telemetry=false", "-master.volumeSizeLimitMB=256", "-volume.max=0"),
        *("-s3.port.iceberg=0", "-s3.localSocket=s3.sock", "-filer.localSocket=filer.sock"),
        *(f"-{name}={port}" for name, port in ports.items()),
    ]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, env=server.environment(), **quiet) as process,
    ):
        try:
            wait_until(lambda: answers(server.port, "GET", "/"))
            wait_until(lambda: answers(ports["filer.port"], "POST", "/buckets/results/"))
            yield server
        finally:
            process.kill()
            for service in _SERVICES:
                port = ports[f"{service}.port.grpc"]
                Path(f"/tmp/seaweedfs-{service}-grpc-{port}.sock").unlink(missing_ok=True)


def _is_of_this_process(client):
    return any(each.laddr == client for each in psutil.Process().net_connections("tcp4"))


class Link(socketserver.ThreadingTCPServer):
    """Relays to a port. While `is_cut`, it hangs up on whoever speaks."""

    daemon_threads = True
    block_on_close = False
    request_queue_size = 512

    def __init__(self, far_port, counts=False):
        super().__init__((LOOPBACK, 0), None)
        self.port = self.server_address[1]
        self.is_cut = False
        self.received = []
        """If it `counts`, the sizes of the pieces that clients in this process have been sent."""
        self._far_port = far_port
        self._counts = counts
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.is_cut = True
        self.shutdown()
        self.server_close()

    def finish_request(self, near, address):
        with socket.create_connection((LOOPBACK, self._far_port)) as far:
            threading.Thread(target=self._relay, args=(near, far), daemon=True).start()
            self._relay(far, near, is_counted=self._counts and _is_of_this_process(address))

    def _relay(self, source, sink, is_counted=False):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError):
            while (data := source.recv(1 << 20)) and not self.is_cut:
                if is_counted:
                    self.received.append(len(data))
                sink.sendall(data)
        for end in source, sink:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
