"""Makes a backend's method of a stage's function, and keeps its signature for the type checker."""

from collections.abc import Callable
from functools import partial
from typing import Generic, ParamSpec

from gpucoarsen.backends.protocol import Outcome

Given = ParamSpec("Given")


class BoundStage(Generic[Given, Outcome]):
    """The function's first argument comes from the backend's attribute of this name."""

    def __init__(self, stage: Callable[..., Outcome], attribute: str) -> None:
        self._stage, self._attribute = stage, attribute

    def __get__(self, backend: object, kind: type | None = None) -> Callable[Given, Outcome]:
        if backend is None:  # looked up on the class
            return self._stage
        return partial(self._stage, getattr(backend, self._attribute))
