"""What a result has to say: a warning, a piece of advice, or the reason that it failed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import yaml


class Finding(str):
    """A sentence for people that carries a code and values for programs. It is the string of its text.

    >>> finding = Finding("rig_moved", "The rig has turned by 0.3°.", turn_deg=0.3)
    >>> finding.code, finding.values["turn_deg"]
    ('rig_moved', 0.3)

    The wording may change from release to release. The code and the names of its values do not.
    """

    code: str
    """Lower-case words joined by underscores."""
    values: Mapping[str, Any]
    """The numbers and names in the text, as plain values. A number's name ends in its unit."""

    def __new__(cls, code: str, text: str, /, **values: Any) -> Finding:
        finding = super().__new__(cls, text)
        plain = {name: _plain(value) for name, value in values.items()}
        vars(finding).update(code=code, values=MappingProxyType(plain))
        return finding

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Finding cannot be changed")

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.code, self.text, dict(self.values))

    @property
    def text(self) -> str:
        """The sentence, as a plain string."""
        return str.__str__(self)

    def as_dict(self) -> dict[str, Any]:
        """`code`, `values` and `text`, ready for JSON."""
        return {"code": self.code, "values": dict(self.values), "text": self.text}


def as_dicts(sentences: Iterable[str]) -> list[dict[str, Any]]:
    """The findings among a result's sentences, for the entry `findings` of a JSON file."""
    return [each.as_dict() for each in sentences if isinstance(each, Finding)]


def _rebuilt(code: str, text: str, values: dict[str, Any]) -> Finding:
    return Finding(code, text, **values)


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's numbers and tuples. What is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def _as_yaml(dumper: Any, finding: Finding) -> yaml.Node:
    return dumper.represent_str(finding.text)


# JSON writes a subclass of str as a string, but PyYAML must be told to.
yaml.add_representer(Finding, _as_yaml)
yaml.add_representer(Finding, _as_yaml, Dumper=yaml.SafeDumper)
