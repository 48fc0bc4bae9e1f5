"""Multiplies a matrix by a vector in PETSc, with each row on the rank that gpucoarsen chose.

    gpucoarsen partition A.mtx 4 --directed --transpose --objective exchange
    mpiexec -n 4 python petsc_product.py A.mtx A.mtx.part.4

It needs petsc4py and SciPy, which conda-forge has. Each rank prints what PETSc says it moved.
"""

import ctypes
import sys

import numpy as np
import scipy.io
from petsc4py import PETSc


def bytes_moved() -> list[int]:
    """So far, by this rank: sent, and received. petsc4py shows only their sum."""
    library, names = ctypes.CDLL(PETSc.__file__), ("petsc_isend_len", "petsc_irecv_len")
    return [int(ctypes.c_double.in_dll(library, name).value) for name in names]


def main(matrix_file: str, partition_file: str) -> None:
    matrix, labels = scipy.io.mmread(matrix_file).tocsr(), np.loadtxt(partition_file, int)
    rank = PETSc.COMM_WORLD.rank

    # Each rank owns one range of rows, so the rows and columns are renumbered block by block.
    order = np.argsort(labels, kind="stable")
    own = order[labels[order] == rank]
    rows, sizes = matrix[own][:, order].sorted_indices(), (len(own), len(labels))
    a = PETSc.Mat().createAIJ((sizes, sizes), csr=(rows.indptr, rows.indices, rows.data))

    whole_x = np.cos(np.arange(len(labels)))
    x, y = a.createVecs()
    x.array = whole_x[own]
    before = bytes_moved()
    a.mult(x, y)
    sent, received = np.subtract(bytes_moved(), before)
    np.testing.assert_allclose(y.array, matrix[own] @ whole_x, atol=1e-9)
    PETSc.Sys.syncPrint(f"rank {rank} sent {sent} bytes and received {received}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
