"""The options of a correction. Each is declared here alone, and so reaches `Corrector`, `Stream` and its flag."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeVar, get_args, get_origin

from rtcolor import limits
from rtcolor.color.correction import Model
from rtcolor.errors import require_choice, require_whole

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True, kw_only=True)
class Settings:
    model: Model = "nsrm"
    """NSRM is the truer, and the linear CCM the faster."""
    backend: Literal["numba", "glsl", "reference"] = "numba"
    """On the processor, on the GPU, or in float64 and slow."""
    estimator: Literal["vote", "band", "grey-world"] = "vote"
    """How the illuminant is estimated: by rtcolor's method, by Chiu and Fuh's, or with no regard to the curve."""
    threads: int | None = None
    """The most that share a frame; by default one for each core."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if get_origin(field.type) is Literal:
                require_choice(field.name, getattr(self, field.name), get_args(field.type))
        require_whole("threads", self.threads, 1, limits.THREADS)


def choices(option: str) -> tuple[Any, ...]:
    return get_args(Settings.__annotations__[option])


def takes(*groups: type) -> Callable[[Function], Function]:
    """Spells out a function's `**options` as the fields of these dataclasses, for `help` and for editors."""

    def decorate(function: Function) -> Function:
        *own, _ = inspect.signature(function).parameters.values()
        added = {name: it for group in groups for name, it in inspect.signature(group).parameters.items()}
        rest = [it.replace(kind=it.KEYWORD_ONLY) for it in added.values() if it.name not in {p.name for p in own}]
        function.__signature__ = inspect.Signature([*own, *rest])  # type: ignore[attr-defined]
        return function

    return decorate


def take_fields(group: type, options: dict[str, Any]) -> dict[str, Any]:
    """Removes from `options` those that are fields of the dataclass `group`, and returns them."""
    return {field.name: options.pop(field.name) for field in fields(group) if field.name in options}
