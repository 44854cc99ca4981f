"""Hosts in network namespaces of our own, and a SLURM on two of them."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from jobs import kill, run, started, wait_until

HOSTS = ("node1", "node2", "node3")
PREFIX = f"vede{os.getpid()}-"
BIN = Path(sys.executable).parent
# Without UCX_TLS, MPICH would pass messages between namespaces through shared memory.
MPICH = {"PATH": f"{BIN}:{os.environ['PATH']}:/usr/sbin", "UCX_TLS": "tcp,self"}
OPEN_MPI = {**MPICH, "MPI4PY_LIBMPI": "libmpi.so.40", "OMPI_MCA_btl": "tcp,self"}


def ip(words):
    return run(["ip", *words.split()]).stdout


def on(host, *words):
    named = f'hostname {host} && exec "$@"'
    return [
        "ip",
        "netns",
        "exec",
        PREFIX + host,
        "unshare",
        "-u",
        "sh",
        "-c",
        named,
        "-",
        *map(str, words),
    ]


def processes_on(host):
    return list(map(int, ip(f"netns pids {PREFIX}{host}").split()))


def received_bytes(host):
    return int(run(on(host, "cat", "/sys/class/net/eth0/statistics/rx_bytes")).stdout)


@contextmanager
def cut_off(host):
    port = f"-n {PREFIX}switch link set port{HOSTS.index(host) + 1}"
    ip(f"{port} down")
    try:
        yield
    finally:
        ip(f"{port} up")


@contextmanager
def network(folder):
    """Yields a stand-in for ssh."""
    with ExitStack() as stack:
        for name in ("switch", *HOSTS):
            ip(f"netns add {PREFIX}{name}")
            stack.callback(ip, f"netns delete {PREFIX}{name}")
            stack.callback(lambda name=name: kill(*processes_on(name)))
        switch = f"-n {PREFIX}switch"
        ip(f"{switch} link add bridge0 up type bridge")
        table = "".join(f"10.77.0.{i} {host}\n" for i, host in enumerate(HOSTS, start=1))
        for i, host in enumerate(HOSTS, start=1):
            own = PREFIX + host
            ip(f"{switch} link add port{i} up master bridge0 type veth peer name eth0 netns {own}")
            for words in (
                f"addr add 10.77.0.{i}/24 dev eth0",
                "link set eth0 up",
                "link set lo up",
            ):
                ip(f"-n {own} {words}")
            Path("/etc/netns", own).mkdir(parents=True)
            stack.callback(shutil.rmtree, Path("/etc/netns", own))
            Path("/etc/netns", own, "hosts").write_text("127.0.0.1 localhost\n" + table)
        ssh = folder / "remote"
        ssh.write_text(
            '#!/bin/sh\nwhile [ "${1#-}" != "$1" ]; do shift; done\nhost=$1; shift\n'
            f'exec ip netns exec {PREFIX}$host unshare -u sh -c "hostname $host; $*"\n'
        )
        ssh.chmod(0o755)
        yield ssh


SLURM_CONF = """
ClusterName=rig
SlurmctldHost=node1
SlurmUser=root
AuthInfo=socket={0}/munge.sock
StateSaveLocation={0}/state
SlurmdSpoolDir={0}/%n
SlurmctldPidFile={0}/slurmctld.pid
SlurmdPidFile={0}/slurmd-%n.pid
TmpFS={0}/tmp-%n
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MpiDefault=none
ReturnToService=2
KillWait=10
MailProg=/bin/true
NodeName=node[1-2] CPUs=64 RealMemory=4000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@contextmanager
def slurm(folder):
    """Yields a function that runs one of SLURM's commands on the first node."""
    (folder / "slurm.conf").write_text(SLURM_CONF.format(folder))
    (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o400)
    for name in ("state", "node1", "node2", "tmp-node1", "tmp-node2"):
        (folder / name).mkdir()
    environment = {**MPICH, "SLURM_CONF": str(folder / "slurm.conf")}

    def call(*words, env=None, **options):
        return run(on("node1", *words), env={**environment, **(env or {})}, **options)

    with ExitStack() as stack:
        log = stack.enter_context((folder / "daemons.log").open("w"))

        def daemon(host, *words):
            options = {"env": environment, "stdout": log, "stderr": subprocess.STDOUT}
            process = stack.enter_context(started(on(host, *words), **options))
            stack.callback(kill, process.pid, number=signal.SIGTERM)

        files = {"socket": "sock", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        flags = [f"--{flag}={folder}/munge.{ending}" for flag, ending in files.items()]
        daemon("node1", "munged", "--foreground", "--force", *flags)
        wait_until((folder / "munge.sock").exists)
        daemon("node1", "slurmctld", "-D")
        for host in HOSTS[:2]:
            daemon(host, "slurmd", "-D", "-N", host)
        wait_until(lambda: call("sinfo", "-h", "-o", "%D %t").stdout == "2 idle\n")
        yield call
