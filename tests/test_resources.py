"""Memory and cores are those that a container leaves, not the machine's."""

import pytest

from ripfold import InputError
from ripfold._resources import available_memory, usable_cores
from ripfold._units import parse_size

VERSION_2 = {
    "proc/self/cgroup": "0::/job/step\n",
    "sys/fs/cgroup/job/step/memory.max": "max\n",
    "sys/fs/cgroup/job/memory.max": "9000\n",
    "sys/fs/cgroup/job/memory.current": "5000\n",
    "sys/fs/cgroup/job/memory.stat": "anon 3000\ninactive_file 2000\n",
    "sys/fs/cgroup/job/cpu.max": "50000 100000\n",
}
VERSION_1 = {
    "proc/self/cgroup": "4:memory:/job\n3:cpu,cpuacct:/job\n",
    "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "9000\n",
    "sys/fs/cgroup/memory/job/memory.usage_in_bytes": "3000\n",
    "sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_quota_us": "100000\n",
    "sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_period_us": "100000\n",
}


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2])
def test_cgroup_limits(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (available_memory(tmp_path), usable_cores(tmp_path)) == (6000, 1)


def test_sizes():
    sizes = ["4G", "4 GiB", "4096mb", "4194304K", 4 << 30]
    assert {parse_size(each) for each in sizes} == {4 << 30}
    for bad in ("0", "-1G", "lots", "4X", "", float("nan")):
        with pytest.raises(InputError, match="--max-memory"):
            parse_size(bad)
