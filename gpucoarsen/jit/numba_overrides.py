"""Numba's compiler, less the work that our kernels do not need. It changes no result.

Everything that overrides a private part of Numba is here. compiler.py imports this module only on
the releases of Numba that it was tested against.
"""

from typing import Any, cast

from llvmlite import binding
from numba.core import codegen, compiler, compiler_machinery, ir, typed_passes, types

_ENTRY = "_ZN7cpython"
# Kernels have no closures, `with` blocks or array expressions.
_UNUSED_PASSES = {"with_lifting", "inline_closure_likes", "inline_inlinables", "nopython_rewrites"}


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """The passes over the whole module will do the same."""
        ll_module.data_layout = self._codegen._data_layout


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """One round of passes instead of two. Our loops are short, so none is unrolled."""
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_interleaving = False
        tuning.loop_vectorization = True
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)

    def _get_module_for_linking(self) -> Any:
        """What the cache keeps beside the machine code, and parses at every start.

        No kernel calls another, so the name of the entry from Python is enough.
        """
        self._ensure_finalized()
        names = (function.name for function in self._final_module.functions)
        entries = (
            f'define void @"{name}"() {{ ret void }}' for name in names if name.startswith(_ENTRY)
        )
        return binding.parse_assembly("\n".join(entries))


class _HelperLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """A helper is optimised where it is inlined, and needs no machine code of its own."""
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(compiler_machinery.FunctionPass):
    """Drops the test for a negative index from each array access. Constants may be negative."""

    _name = "gpucoarsen_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for step, signature in list(state.calltypes.items()):
            indexes = isinstance(step, ir.SetItem) or getattr(step, "op", None) == "getitem"
            if indexes and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[step]
                state.calltypes[step] = signature.replace(args=(array, _unsigned(index), *value))
        return True


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.Tuple([_unsigned(part) for part in cast(Any, index)])
    return types.uintp if isinstance(index, types.Integer) else index


class _KernelCompiler(compiler.Compiler):
    _library: Any = _KernelLibrary

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = self._library(self.state.targetctx.codegen(), "gpucoarsen")
        self.state.library.enable_object_caching()

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].name() not in _UNUSED_PASSES]
        pipeline.add_pass_after(_UnsignedIndices, typed_passes.NopythonTypeInference)
        pipeline.finalize()
        return [pipeline]


class _HelperCompiler(_KernelCompiler):
    _library = _HelperLibrary


KERNEL_OPTIONS: dict[str, Any] = {"pipeline_class": _KernelCompiler, "no_cfunc_wrapper": True}
HELPER_OPTIONS = KERNEL_OPTIONS | {"pipeline_class": _HelperCompiler, "no_cpython_wrapper": True}


def load_without_refresh(dispatcher: Any) -> None:
    """Skips Numba's loading of all that it could compile, which takes longer than a small run.

    Our kernels call nothing in its runtime, and a cache miss loads it all anyway.
    """
    load = dispatcher._cache.load_overload
    dispatcher._cache.load_overload = lambda types, context: load(types, _WithoutRefresh(context))


class _WithoutRefresh:
    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return (lambda: None) if name == "refresh" else getattr(self._context, name)
