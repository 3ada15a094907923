"""Memory limits, read from made-up /proc and cgroup trees."""

import pytest

from toepsolve.limits import _container_memory

V2 = "30 1 0:26 {root} {top}/tree rw shared:9 - cgroup2 cgroup2 rw\n"
V1 = (
    "30 1 0:26 / {top}/cpu rw - cgroup cgroup rw,cpu\n"
    "31 1 0:27 {root} {top}/tree rw - cgroup cgroup rw,memory\n"
)
UNLIMITED = 2**63 - 4096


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
        pytest.param("", "/", "", {}, None, id="no groups"),
    ],
)
def test_room_in_control_groups(tmp_path, mounts, root, groups, files, room):
    (tmp_path / "mountinfo").write_text(mounts.format(root=root, top=tmp_path))
    (tmp_path / "cgroup").write_text(groups)
    for name, content in files.items():
        (path := tmp_path / "tree" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{content}\n")
    assert _container_memory(str(tmp_path)) == room
