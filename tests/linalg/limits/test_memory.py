import ctypes
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InputError, Settings
from sparseqp.linalg.indefinite import IndefiniteSystem
from sparseqp.linalg.limits import memory
from sparseqp.linalg.unsymmetric import UnsymmetricSystem
from sparseqp.model.arrays import canonical
from tests.linalg.iterative.systems import laplacian


@pytest.mark.parametrize(
    ("line", "folder", "name", "no_limit"),
    [
        ("0::/slurm/job/step", "", "memory.max", "max"),
        ("7:cpu,memory:/slurm/job/step", "memory", "memory.limit_in_bytes", 2**63 - 4096),
    ],
)
def test_the_limit_of_an_enclosing_control_group_counts(tmp_path, line, folder, name, no_limit):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"3:pids:/other\n{line}\n")
    step = tmp_path / "sys/fs/cgroup" / folder / "slurm/job/step"
    step.mkdir(parents=True)
    for group, limit in zip([step, *step.parents], [no_limit, 4000, 9000], strict=False):
        (group / name).write_text(f"{limit}\n")
    assert min(memory._cgroup_limits(tmp_path)) == 4000


def test_windows_is_asked_for_its_memory(monkeypatch):
    def fill(status):
        status[1] = 3 << 30
        return status[0] == ctypes.sizeof(status)

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    assert memory._physical_bytes() == 3 << 30


RATIONED = """
import resource, sys, sparseqp
from sparseqp.bench.generators import obstacle
from sparseqp.linalg.limits.memory import allowed_bytes
problem = obstacle(12)
limit = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + int(sys.argv[1])
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
assert allowed_bytes(None) <= limit / 2
try:
    print(sparseqp.solve(problem).status)
except MemoryError:
    print("out of memory")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(("spare", "outcome"), [(20, "out of memory"), (170, "optimal")])
def test_scarce_address_space_never_hangs_blas(spare, outcome):
    command = [sys.executable, "-c", RATIONED, str(spare << 20)]
    assert subprocess.check_output(command, text=True, timeout=120).strip() == outcome


@pytest.mark.parametrize("linear_solver", ["auto", "embedded", "cholmod"])
def test_an_unsymmetric_system_iterates_within_the_limit(linear_solver):
    settings = Settings(linear_solver=linear_solver, memory_limit=1e3)
    assert "GCROT" in UnsymmetricSystem(laplacian(5), canonical(-sp.eye_array(125)), settings).name


def test_an_indefinite_system_refuses_to_exceed_the_limit():
    with pytest.raises(InputError, match=r"about 8\.2 kB; raise memory_limit"):
        IndefiniteSystem(*np.tril_indices(40), 40, "auto", memory_limit=1e3)
