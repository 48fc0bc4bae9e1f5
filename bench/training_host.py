"""One test host of bench.sampled_training. Each line of its input is a folder of workers' files."""

import os
import sys
from pathlib import Path

from bench.hosts import LINK
from examples.sampled_sage import work

if __name__ == "__main__":
    os.environ["GLOO_SOCKET_IFNAME"] = LINK
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what Gloo prints must not pass for an answer
    for line in sys.stdin:
        work(int(sys.argv[1]), len(sys.argv) - 2, Path(line.strip()), epochs=1)
        print(file=answers, flush=True)
