"""Results that cannot be changed, down to their arrays and dictionaries."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
import yaml

from slpattern.geometry.immutable import Immutable, unchangeable


class FrozenDict(dict[Any, Any]):
    """Still a `dict` to `json` and to every reader. `dict(...)`, `copy` and `|` give plain ones."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a result cannot be changed; dict(...) gives a copy that can")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


yaml.add_representer(FrozenDict, yaml.SafeDumper.represent_dict)
yaml.add_representer(FrozenDict, yaml.SafeDumper.represent_dict, Dumper=yaml.SafeDumper)


class FrozenResult(Immutable):
    """The base of a frozen dataclass."""

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: _frozen(value) for name, value in state.items()})


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return FrozenDict({key: _frozen(each) for key, each in value.items()})
    return unchangeable(value) if isinstance(value, np.ndarray) else value
