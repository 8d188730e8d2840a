"""A table of results."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native

if TYPE_CHECKING:
    import pandas
    import polars


class Table:
    """Named columns of equal length, in SI units. Its length is its number of rows."""

    def __init__(self, native: _native.Table) -> None:
        self._native = native

    @property
    def columns(self) -> list[str]:
        """The names of the columns, in order."""
        return self._native.names()

    def keys(self) -> list[str]:
        """The same, so that `dict(table)` gives every column."""
        return self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return self._native.rows()

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A column as a new array. A null is NaN among numbers, and `None` among flags."""
        kind, content = self._native.column(name)
        if kind == "text":
            return np.array(content, dtype=object)
        values = np.frombuffer(content)
        if kind == "number":
            return values
        nulls = np.isnan(values)
        if not nulls.any():
            return values.astype(bool if kind == "flag" else np.int64)
        if kind == "whole":
            return values
        # NaN is true in a condition, so a beam of unknown stability would pass for stable.
        flags: NDArray[Any] = (values == 1).astype(object)
        flags[nulls] = None
        return flags

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The Arrow stream interface, which pyarrow, polars and DuckDB read."""
        return self._native.stream()

    def to_pandas(self) -> pandas.DataFrame:
        """A copy as a pandas frame."""
        import pandas

        return pandas.DataFrame(dict(self))

    def to_polars(self) -> polars.DataFrame:
        """A copy as a polars frame."""
        import polars

        return polars.DataFrame(self)

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows: {', '.join(self.columns)}>"
