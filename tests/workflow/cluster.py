"""A real one-node Slurm with two declared GPUs, on loopback, with all its files in one folder."""

import contextlib
import os
import re
import shlex
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import psutil

from tests.workflow.folders import unavailable, wait_until

SEARCH_PATH = f"{os.environ['PATH']}:/usr/sbin"
SLURM_CONF = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MinJobAge=3600
KillWait=2
GresTypes=gpu
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=32000 Gres=gpu:paper:2
PartitionName=cpus Nodes={host} Default=YES State=UP
PartitionName=gpus Nodes={host} State=UP
"""


def _free_ports(count):
    with contextlib.ExitStack() as held:
        return [
            held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)
        ]


class Cluster:
    def __init__(self, folder):
        self.folder = folder
        self.environment = {
            "SLURM_CONF": str(folder / "slurm.conf"),
            "PATH": f"{folder / 'bin'}:{SEARCH_PATH}",
        }

    def call(self, *command):
        done = subprocess.run(
            command, env=os.environ | self.environment, capture_output=True, text=True, timeout=60
        )
        return done.stdout

    def jobs(self, folder):
        """Slurm's own records of the jobs that came from a study folder, oldest first."""
        lines = self.call("scontrol", "--oneliner", "show", "jobs").splitlines()
        records = [dict(re.findall(r"(\S+?)=(\S*)", line)) for line in lines]
        return sorted(
            (r for r in records if r.get("WorkDir") == str(folder.path)), key=lambda r: int(r["JobId"])
        )

    def write_files(self):
        folder, host = self.folder, socket.gethostname().split(".")[0]
        for name in ("state", "spool", "bin"):
            (folder / name).mkdir()
        (folder / "slurm.conf").write_text(SLURM_CONF.format(host=host, folder=folder, ports=_free_ports(2)))
        # Slurm hands a job its CUDA_VISIBLE_DEVICES only if the GPUs are character devices.
        for index, device in enumerate(["/dev/null", "/dev/zero"]):
            (folder / f"gpu{index}").symlink_to(device)
        (folder / "gres.conf").write_text(f"Name=gpu Type=paper File={folder}/gpu[0-1]\n")
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        # Snakemake drops SLURM_CONF inside a job, and srun would then ask the network for a controller.
        wrapper = folder / "bin/srun"
        conf, srun = shlex.quote(self.environment["SLURM_CONF"]), shutil.which("srun", path=SEARCH_PATH)
        wrapper.write_text(f'#!/bin/sh\nSLURM_CONF={conf} exec {srun} "$@"\n')
        wrapper.chmod(0o755)

    def end_strays(self):
        """Without cgroups, Slurm can lose track of a cancelled job's processes. They name its own config."""
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.environ().get("SLURM_CONF") == self.environment["SLURM_CONF"]:
                    process.kill()

    @contextlib.contextmanager
    def daemon(self, *command):
        with (self.folder / f"{command[0]}.log").open("w") as log:
            process = subprocess.Popen(command, env=os.environ | self.environment, stdout=log, stderr=log)
        try:
            yield
        finally:
            process.terminate()
            try:
                process.wait(timeout=20)
            except subprocess.TimeoutExpired:
                process.kill()


@contextlib.contextmanager
def running_cluster():
    if missing := [
        p for p in ("munged", "slurmctld", "slurmd", "srun") if not shutil.which(p, path=SEARCH_PATH)
    ]:
        unavailable(f"Slurm is not installed (no {', '.join(missing)})")
    if os.geteuid():
        unavailable("starting Slurm takes root")
    with contextlib.ExitStack() as stack:
        folder = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-", ignore_cleanup_errors=True))
        )
        folder.chmod(0o755)
        cluster = Cluster(folder)
        cluster.write_files()
        stack.callback(cluster.end_strays)
        files = {"socket": "sock", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        options = [f"--{option}={folder}/munge.{suffix}" for option, suffix in files.items()]
        stack.enter_context(cluster.daemon("munged", "--foreground", "--force", *options))
        try:
            wait_until((folder / "munge.sock").exists, 20)
            stack.enter_context(cluster.daemon("slurmctld", "-D"))
            stack.enter_context(cluster.daemon("slurmd", "-D"))
            wait_until(lambda: cluster.call("sinfo", "--noheader", "--format=%t").strip() == "idle", 60)
        except AssertionError:
            unavailable(
                "Slurm did not start:\n" + "".join(log.read_text()[-600:] for log in folder.glob("*.log"))
            )
        try:
            yield cluster
        finally:
            cluster.call("scancel", "--user=root")
            wait_until(lambda: not cluster.call("squeue", "--noheader"), 60)
