"""Damages the test files at random. Each must give a clean graph or an InputError.

NUMBA_BOUNDSCHECK=1 python -m tests.io.fuzz ROUNDS [SEED]
"""

import io
import logging
import sys
import warnings
from pathlib import Path
from random import Random

from gpucoarsen import InputError, read_graph
from gpucoarsen.graph.checks import capacity
from tests.io.readings import nets_in
from tests.io.readings import read as read_any
from tests.io.test_formats import READABLE, binary_files
from tests.io.test_reading import FILES, PACKERS

PIECES = [
    b"",
    *b'0 1 2 9 -1 . e + - , ; % # " nan 1e400 0.5 99999999999999999999 2147483648'.split(),
]
PIECES += [b" ", b"\t", b"\n", b"\r", b"\0", b"\xff", b"\xc2\xb2", b"{", b"}", b"array", b"complex"]
PIECES += [b"[", b"]", b":", b"null", b"*edges", b"<", b"\np edge 3 ", b"\nn "]


def damage(content, random):
    for _ in range(random.randint(1, 4)):
        at = random.randint(0, len(content))
        content = (
            content[:at]
            + random.choice(PIECES)
            + content[at + random.choice([0, 0, 1, 1, 5, 999]) :]
        )
    return content


def fuzz(rounds, seed):
    random, read = Random(seed), 0
    files = [(name, text.encode()) for name, text, _ in FILES + READABLE] + binary_files()
    files += [(p.name, p.read_bytes()) for p in Path(__file__).with_name("right_values").iterdir()]
    for _ in range(rounds):
        name, content = random.choice(files)
        content = content if random.random() < 0.9 else random.choice(PACKERS)(content)
        stream = io.BytesIO(damage(content, random))
        stream.name = random.choice([name, "unnamed"])
        try:
            if random.random() < 0.3:
                assert nets_in(read_any(stream, hypergraph=True)) is not None
                continue
            matrix = read_graph(stream, bipartite=random.random() < 0.1).to_scipy()
            matrix.check_format()
            assert matrix.has_canonical_format and not matrix.diagonal().any()
            assert (matrix != matrix.T).nnz == 0 and (matrix.data >= 0).all()
            read += 1
        except InputError:
            pass
        except Exception as error:
            error.add_note(f"{stream.name}: {stream.getvalue()!r}")
            raise
    return read


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    capacity.memory_bytes = lambda: 2**26  # a damaged header must not cost gigabytes
    print(fuzz(int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0))
