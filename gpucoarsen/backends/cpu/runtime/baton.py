"""Lets a thread that leaves a kernel wait for the GIL awake.

Python would put it to sleep, and on a virtual machine whose host is busy, a processor that has
gone idle takes milliseconds to come back. The baton is a flag that says "another thread has just
left a kernel". It is only a hint: after a short while, a thread asks for the GIL regardless.
"""

import ctypes
from typing import Any

from llvmlite import binding

_SPINS = 300_000  # a few tenths of a millisecond
_BATON = ctypes.c_int32()
binding.add_symbol("gpucoarsen_baton", ctypes.addressof(_BATON))

_STAND_INS = {"PyEval_SaveThread": "pass_baton", "PyEval_RestoreThread": "take_baton"}
_SOURCE = f"""
@gpucoarsen_baton = external global i32
declare ptr @PyEval_SaveThread()
declare void @PyEval_RestoreThread(ptr)

define linkonce_odr ptr @pass_baton() alwaysinline {{
  %state = call ptr @PyEval_SaveThread()
  store atomic i32 0, ptr @gpucoarsen_baton release, align 4
  ret ptr %state
}}

define linkonce_odr void @take_baton(ptr %state) alwaysinline {{
start:
  br label %look
look:
  %spins = phi i32 [ {_SPINS}, %start ], [ %left, %look ], [ %left, %take ]
  %left = sub i32 %spins, 1
  %held = load atomic i32, ptr @gpucoarsen_baton acquire, align 4
  %still = mul i32 %held, %left
  %done = icmp eq i32 %still, 0
  br i1 %done, label %take, label %look
take:
  %taken = atomicrmw xchg ptr @gpucoarsen_baton, i32 1 acquire
  %lost = mul i32 %taken, %left
  %won = icmp eq i32 %lost, 0
  br i1 %won, label %end, label %look
end:
  call void @PyEval_RestoreThread(ptr %state)
  ret void
}}
"""


def add_baton(module: Any) -> None:
    """Reroutes the calls with which a kernel's LLVM module gives up the GIL and takes it back."""
    for name, stand_in in _STAND_INS.items():
        module.get_function(name).name = stand_in
    own = binding.parse_assembly(_SOURCE)
    own.triple, own.data_layout = module.triple, module.data_layout
    module.link_in(own)
