"""How a pool's scheduler and workers are set up: TLS with the pool's key, and no other port."""

import asyncio
import datetime
import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dask.config
import psutil
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed import Scheduler, Security, Worker
from distributed.comm import get_address_host_port

from vede.errors import one_of

SILENCE = 30  # seconds after which the other side counts as gone
KNOCK = 10  # seconds to wait for a master's first answer
_SETTINGS: dict[str, Any] = {
    "comm.timeouts.tcp": SILENCE,
    "comm.timeouts.connect": KNOCK,
    "scheduler.worker-ttl": 2 * SILENCE,
    "scheduler.idle-timeout": None,
    "scheduler.no-workers-timeout": None,
    # Nothing of the user's own settings for Dask may open a port, or run in the pool.
    "scheduler.http.routes": [],
    "worker.http.routes": [],
    "scheduler.preload": [],
    "worker.preload": [],
    "worker.lifetime.duration": None,
    # The rest serves data and dashboards, and would cost CPU while all wait.
    "scheduler.work-stealing": False,
    "scheduler.active-memory-manager.start": False,
    "worker.profile.enabled": False,
    "admin.tick.interval": "10s",
    "admin.tick.cycle": "60s",
    "admin.system-monitor.interval": "60s",
    "admin.low-level-log-length": 10,
    "diagnostics.computations.max-history": 0,
    "diagnostics.computations.nframes": 0,
    "diagnostics.nvml": False,
}


@contextmanager
def dask_settings() -> Iterator[None]:
    """Also silences Dask, to which a lost worker or a refused stranger is worth a traceback."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with dask.config.set({f"distributed.{name}": value for name, value in _SETTINGS.items()}):
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def new_key() -> tuple[str, str]:
    """Returns a key and its certificate, which is its own authority."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "vede pool")])
    span = now - datetime.timedelta(1), now + datetime.timedelta(3650)  # as clocks differ
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), *span
    )
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    return (
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain).decode(),
        builder.sign(key, hashes.SHA256()).public_bytes(pem).decode(),
    )


def security_of(key: str, certificate: str) -> Any:
    roles = {
        f"tls_{role}_{kind}": text
        for role in ("scheduler", "worker", "client")
        for kind, text in (("key", key), ("cert", certificate))
    }
    return Security(require_encryption=True, tls_ca_file=certificate, **roles)


def address_of(interface: str | None) -> str:
    """Returns this host's address on it. By default it is the one that the host's name stands for,
    which on a cluster is that of the inner network, or else the first that is not loopback."""
    is_up = {name: each.isup for name, each in psutil.net_if_stats().items()}
    addresses = {
        name: each.address
        for name, found in psutil.net_if_addrs().items()
        for each in reversed(found)
        if each.family == socket.AF_INET and is_up.get(name, True)
    }
    if interface:
        return str(addresses[one_of("interface", interface, addresses)])
    outer = [each for each in addresses.values() if not each.startswith("127.")]
    with suppress(OSError):
        if (named := socket.gethostbyname(socket.gethostname())) in outer:
            return named
    return str(outer[0]) if outer else "127.0.0.1"


class _WithoutPages:
    def start_http_server(self, *_: Any, **__: Any) -> None:
        """Dask would serve pages even with no dashboard, and asks nobody there for the key."""


class PoolScheduler(_WithoutPages, Scheduler):  # type: ignore[misc]
    pass


class PoolWorker(_WithoutPages, Worker):  # type: ignore[misc]
    refusal = ""  # the master's reason


async def knock(address: str, security: Any) -> None:
    """Raises an OSError unless the key's owner listens there. Dask's worker would try for ever."""
    if not address.startswith("tls://"):
        raise ValueError("it is not an address with TLS")
    context = security.get_connection_args("worker")["ssl_context"]
    opening = asyncio.open_connection(*get_address_host_port(address), ssl=context)
    (await asyncio.wait_for(opening, KNOCK))[1].transport.abort()
