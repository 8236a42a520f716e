import os
import shutil
import subprocess
import sys
from pathlib import Path

import stp

PROGRAM = """
import numpy as np
from stp.kernel.jit import entry
from stp.kernel.data import state
from stp.kernel.data import travel

@entry.EntryPoint
def probe(geometry: state.Travel) -> int:
    return travel.seconds(geometry, 0, 1)

points = np.array([[0.0, 0, 0, 0, 0], [3, 4, 3, 4, 0]])
print(probe(state.Travel(np.empty((0, 0), np.int32), np.empty((0, 0)), points, 1.0, 10.0, 0, np.empty(0, np.int32))))
"""


def test_the_kernel_compiles_once_and_again_when_its_cache_is_damaged_or_a_function_in_another_file_changes(tmp_path):
    shutil.copytree(Path(stp.__file__).parent, tmp_path / "stp")
    (tmp_path / "program.py").write_text(PROGRAM)

    def run():
        environment = os.environ | {"STP_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run([sys.executable, "program.py"], cwd=tmp_path, env=environment, capture_output=True)
        return int(done.stdout), b"Compiling the kernel" in done.stderr

    assert run() == (50, True)
    assert run() == (50, False)
    for suffix, size in (("nbi", 0), ("nbc", 0), ("nbi", 40), ("nbc", 500)):
        [file] = tmp_path.glob(f"cache/**/*.{suffix}")
        file.write_bytes(file.read_bytes()[:size])
        assert run() == (50, True)
    assert run() == (50, False)
    callee = tmp_path / "stp" / "kernel" / "data" / "travel.py"
    callee.write_text(callee.read_text().replace("math.ceil(", "1 + math.ceil("))
    assert run() == (51, True)
