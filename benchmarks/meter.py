"""Runs a command, and adds a line to its output: the seconds that it took, and its peak memory in bytes.

Linux counts a parent's peak in its child's, so this must be a small process of its own.
"""

import os
import sys
import time

if __name__ == "__main__":
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
    print(f"\n{time.perf_counter() - start} {usage.ru_maxrss * 1024}", end="")
    sys.exit(os.waitstatus_to_exitcode(status))
