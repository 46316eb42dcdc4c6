"""Limits on the process's control group and on its ancestors, in mock file systems."""

import os

import pytest

import proxmcmc as px
from proxmcmc._core import cgroups
from proxmcmc._core.cores import available_cores
from proxmcmc._core.memory import memory_limit, require_memory

V2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "33 32 0:30 {0} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "35 32 0:32 {0} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
    "36 32 0:33 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
)
# Each allows 100 MB and 2.5 cores.
MACHINES = {
    "Slurm on version 2": (
        "0::/slurm/job_7/step_0/task_0\n",
        V2,
        {
            "slurm/memory.max": "900000000",
            "slurm/job_7/memory.max": "100000000",
            "slurm/job_7/cpu.max": "max 100000",
            "slurm/job_7/step_0/cpu.max": "250000 100000",
            "slurm/job_7/step_0/task_0/memory.max": "max",
            "slurm/job_8/memory.max": "1",
        },
    ),
    "Slurm on version 1": (
        "5:cpuset:/other\n4:memory:/slurm/job_7/step_0\n2:cpu,cpuacct:/a:b/c\n0::/\n",
        V1.format("/"),
        {
            "memory/memory.limit_in_bytes": "9223372036854771712",
            "memory/slurm/job_7/memory.limit_in_bytes": "100000000",
            "cpu,cpuacct/cpu.cfs_quota_us": "-1",
            "cpu,cpuacct/cpu.cfs_period_us": "100000",
            "cpu,cpuacct/a:b/cpu.cfs_quota_us": "125000",
            "cpu,cpuacct/a:b/cpu.cfs_period_us": "50000",
        },
    ),
    "a container that mounts its own part": (
        "4:memory:/pod\\x2d1/inner\n2:cpu,cpuacct:/pod\\x2d1\n",
        V1.format("/pod\\134x2d1"),
        {
            "memory/inner/memory.limit_in_bytes": "100000000",
            "cpu,cpuacct/cpu.cfs_quota_us": "250000",
            "cpu,cpuacct/cpu.cfs_period_us": "100000",
        },
    ),
    "no table of mounts, and a group outside the namespace": (
        "0::/../other\n",
        "",
        {"memory.max": "100000000", "cpu.max": "250000 100000", "../other/memory.max": "1"},
    ),
}


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    return tmp_path


@pytest.mark.skipif(os.name == "nt", reason="the names are not valid there")
@pytest.mark.parametrize("machine", MACHINES)
def test_the_tightest_limit_holds(machine, root):
    own, mounts, limits = MACHINES[machine]
    files = {f"sys/fs/cgroup/{name}": text + "\n" for name, text in limits.items()}
    for name, text in (files | {"proc/self/cgroup": own, "proc/self/mountinfo": mounts}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    assert (memory_limit(), available_cores()) == (10**8, 3)
    with pytest.raises(px.InputError, match=r"only 0\.1 GB"):
        require_memory(2e8, "It", "Do less.")


def test_a_system_without_them_has_no_limit():
    assert (cgroups.memory_limits(), available_cores()) == ([], 64)
