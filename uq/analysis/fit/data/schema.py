"""The keys of `[fit]` that say where the data are and what they measure."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from uq.analysis.fit.data.observables import Observed, read_observed
from uq.errors import SettingError, error_context
from uq.files.table import TableKeys
from uq.files.toml.validation import ONE_OR_MORE


class DataKeys(TableKeys):
    data: Any
    """The path of a table or, from Python, a DataFrame."""
    time: Annotated[list[str], ONE_OR_MORE, Field(min_length=1, max_length=3)]
    """The column of times, or the columns that make up a date, such as a year and a week."""
    observe: Annotated[dict[str, str], Field(min_length=1)]
    cumulative: dict[str, bool] = Field(default_factory=dict)
    """Whether each column is a running total. The increases of such a column are fitted."""
    group: Annotated[list[str], ONE_OR_MORE, Field(min_length=1)] | None = None
    count_by: Literal["day", "week", "month"] | None = None
    """The period by which to count the rows of a line list."""
    origin: Any = None
    """The date or number, on the time column's own scale, at which the model starts."""
    time_unit: str | None = None
    """The unit of time for a model that has none, such as a Python function."""
    period: Annotated[float, Field(gt=0)] | Literal["since_previous"] | None = None
    time_marks: Literal["start", "end"] | None = None
    """Which end of its period a row's time is."""

    @field_validator("origin")
    @classmethod
    def _date_or_number(cls, origin: Any) -> Any:
        if isinstance(origin, bool) or not isinstance(origin, str | date | int | float | None):
            raise SettingError('"origin" must be a date or a number', 'Write it like "2006-01-31".')
        return origin

    def observed(self) -> dict[str, Observed]:
        found = {}
        for column, text in self.observe.items():
            with error_context("observe", column):
                found[column] = read_observed(text)
        return found
