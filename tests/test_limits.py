"""Limits on memory and processors, read from made-up systems."""

import ctypes
import sys
from types import SimpleNamespace

import pytest

from toepsolve import InputError, limits

V2 = "30 1 0:26 {root} {top}/tree rw shared:9 - cgroup2 cgroup2 rw\n"
V1 = (
    "30 1 0:26 / {top}/cpu rw - cgroup cgroup rw,cpu\n"
    "31 1 0:27 {root} {top}/tree rw - cgroup cgroup rw,memory\n"
)
UNLIMITED = 2**63 - 4096


def made_up_process(folder, mounts, root, groups, files):
    (folder / "mountinfo").write_text(mounts.format(root=root, top=folder))
    (folder / "cgroup").write_text(groups)
    for name, content in files.items():
        (path := folder / "tree" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{content}\n")
    return str(folder)


@pytest.mark.parametrize(
    ("mounts", "root", "groups", "files", "room"),
    [
        pytest.param(
            V2,
            "/",
            "0::/slice/job/step",
            {
                "slice/memory.max": 5000,
                "slice/memory.stat": "anon 4400\nfile 500",
                "slice/job/memory.max": 1000,
                "slice/job/memory.stat": "anon_thp 0\nanon 100",
                "slice/job/step/memory.max": "max",
            },
            600,
            id="the tightest of nested groups",
        ),
        pytest.param(
            V1,
            "/",
            "5:cpu:/other\n4:memory:/slurm/job/task\n0::/",
            {
                "slurm/job/memory.limit_in_bytes": 1000,
                "slurm/job/memory.stat": "rss 0\ntotal_rss 300",
                "slurm/job/task/memory.limit_in_bytes": UNLIMITED,
            },
            700,
            id="Slurm on version 1",
        ),
        pytest.param(
            V1,
            "/pod/box",
            "4:memory:/pod/box",
            {"memory.limit_in_bytes": UNLIMITED, "memory.stat": "hierarchical_memory_limit 800"},
            800,
            id="a limit above what a container sees",
        ),
        pytest.param(V2, "/", "0::/", {"memory.max": 9, "memory.stat": "anon 12"}, 0, id="full"),
        pytest.param(V2, "/", "0::/a", {"a/memory.max": "max"}, None, id="no limit"),
        pytest.param(V2, "/", "0::/", {"memory.max": 90, "memory.high": 70}, 70, id="throttled"),
        pytest.param("", "/", "", {}, None, id="no groups"),
    ],
)
def test_room_in_control_groups(tmp_path, mounts, root, groups, files, room):
    assert limits._container_memory(made_up_process(tmp_path, mounts, root, groups, files)) == room


@pytest.mark.parametrize(
    ("mounts", "groups", "files", "processors"),
    [
        (V2, "0::/a/b", {"a/cpu.max": "150000 100000", "a/b/cpu.max": "max 100000"}, 2),
        (V2, "0::/a", {"cpu.max": "800000 100000", "a/cpu.max": "5000 100000"}, 1),
        (V2, "0::/", {"cpu.max": "max 100000"}, None),
        (V1, "5:cpu:/", {"../cpu/cpu.cfs_quota_us": 300, "../cpu/cpu.cfs_period_us": 100}, 3),
        (V1, "5:cpu:/", {"../cpu/cpu.cfs_quota_us": -1, "../cpu/cpu.cfs_period_us": 100}, None),
    ],
)
def test_processors_in_control_groups(tmp_path, mounts, groups, files, processors):
    (tmp_path / "tree").mkdir()
    process = made_up_process(tmp_path, mounts, "/", groups, files)
    assert limits.processor_quota(process) == processors


def test_windows_has_a_memory_guard_and_no_resource_module(monkeypatch):
    def fill(pointer):
        status = pointer.contents
        status.free_physical, status.free_commit, status.free_virtual = 3 * 10**9, 10**9, 10**14
        return status.length == 64

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(limits, "sys", SimpleNamespace(platform="win32"))
    limits.confine(10**9, 20)
    with pytest.raises(InputError, match=r"1\.00 GB is available"):
        limits.require_memory(2 * 10**9, "This")
