"""A checked spec."""

from __future__ import annotations

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from . import _native
from ._errors import Error, SpecError, warn

Overrides = Mapping[str, Any] | None


class Spec:
    """A machine, and the scan or search that is to be run on it. It never changes.

    `keys` has the keys and units of the YAML. An array may stand for a list, or for the file of
    a table. `overrides` maps dotted paths to values, like the command's `--set`.
    """

    def __init__(self, keys: Mapping[str, Any], overrides: Overrides = None) -> None:
        if isinstance(keys, str | PathLike):
            raise SpecError("Spec takes a dict; read a file with Spec.load")
        self._native = _native.Spec.from_value(keys, overrides)
        warn(*self._native.warnings())

    @classmethod
    def _of(cls, native: _native.Spec) -> Spec:
        spec = cls.__new__(cls)
        spec._native = native
        return spec

    @classmethod
    def load(cls, path: str | PathLike[str], overrides: Overrides = None) -> Spec:
        """Reads a YAML file, and the files that it names."""
        spec = cls._of(_native.Spec.from_file(path, overrides))
        warn(*spec._native.warnings())
        return spec

    def replace(self, overrides: Mapping[str, Any]) -> Spec:
        """A new spec with these values. A dict is merged into its section; `None` removes a key."""
        spec = self._of(self._native.replace(overrides))
        self._warn_of_new(spec._native.warnings())
        return spec

    def _warn_of_new(self, messages: list[str]) -> None:
        if messages:
            known = self._native.warnings()
            warn(*(message for message in messages if message not in known))

    def to_dict(self) -> dict[str, Any]:
        """Its keys, as `save` writes them."""
        keys: dict[str, Any] = json.loads(self._native.json())
        return keys

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a YAML file for the command, with its tables in `inputs/` beside it."""
        path = Path(path)
        files = [(path.parent / name, content) for name, content in self._native.inputs()]
        try:
            for file, content in [*files, (path, self._native.text().encode())]:
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(content)
        except OSError as cause:
            raise Error(f"cannot write {path}: {cause}") from cause

    def __getstate__(self) -> tuple[str, list[tuple[str, bytes]]]:
        return self._native.text(), self._native.inputs()

    def __setstate__(self, state: tuple[str, list[tuple[str, bytes]]]) -> None:
        self._native = _native.Spec.from_stored(*state)

    def __repr__(self) -> str:
        return self._native.text()


SpecLike = Spec | Mapping[str, Any] | str | PathLike[str]


def as_spec(spec: SpecLike) -> Spec:
    if isinstance(spec, Spec):
        return spec
    return Spec.load(spec) if isinstance(spec, str | PathLike) else Spec(spec)
