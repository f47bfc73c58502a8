import platform
import subprocess
import sys

import pytest

_KEPT_MEGABYTES = """
import sys
sys.argv[0] = sys.argv[1]
import numpy as np
from ndx_sync.support import start_up

def resident():
    return int(open("/proc/self/statm").read().split()[1]) * 4096 >> 20

start_up._SMALL_PEAK_BYTES = 2**31 - 1
start_up.keep_or_release_memory()
before = resident()
np.ones(64 << 20, np.uint8)
start_up._SMALL_PEAK_BYTES = int(sys.argv[2])
start_up.keep_or_release_memory()
print(resident() - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's allocator is tuned")
@pytest.mark.parametrize(
    ("program", "small", "is_kept"),
    [("ndx-sync", 2**31 - 1, True), ("ndx-sync", 1, False), ("mine.py", 2**31 - 1, False)],
)
def test_only_the_command_keeps_freed_memory_and_only_while_it_is_small(program, small, is_kept):
    # A child's peak starts from its parent's, so a shell stands between.
    command = ["sh", "-c", '"$@"; exit', "sh", sys.executable, "-c", _KEPT_MEGABYTES, program, str(small)]
    assert (int(subprocess.run(command, capture_output=True, text=True, check=True).stdout) > 32) == is_kept
