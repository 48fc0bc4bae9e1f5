"""The errors that gpucoarsen raises on purpose."""


class InputError(ValueError):
    """A graph, file or option that cannot be used. The message names the cause."""


class BalanceError(InputError):
    """The vertex weights, or the fixed vertices, allowed no balanced partition."""


class BackendError(RuntimeError):
    """The chosen backend cannot run. The message names the cause and the remedy."""
