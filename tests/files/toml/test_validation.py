from typing import Literal

import numpy as np
import pytest
from pydantic import Field, field_validator, model_validator

from uq.errors import SettingError
from uq.files.toml.validation import ConfigSection, check_table


class Bounds(ConfigSection):
    min: float
    max: float

    @model_validator(mode="before")
    @classmethod
    def from_pair(cls, value):
        return dict(zip(("min", "max"), value, strict=True)) if isinstance(value, list) else value

    @model_validator(mode="after")
    def ordered(self):
        if self.min > self.max:
            raise SettingError("min is above max", "Swap them.", key=("min",))
        return self


class Settings(ConfigSection):
    samples: int = Field(10, ge=4)
    confidence: float = Field(0.95, gt=0, lt=1)
    second_order: bool = False
    loss: Literal["squares", "poisson"] = "squares"
    at: float | list[float] = 0
    pair: tuple[float, float] = (0, 1)
    vary: dict[str, Bounds] = Field(default_factory=dict)
    label: str = ""

    @field_validator("label")
    @classmethod
    def short(cls, label):
        if len(label) > 3:
            raise SettingError("too long")
        return label


@pytest.mark.parametrize(
    ("data", "key", "text"),
    [
        ({"sampels": 5}, ("sampels",), 'unknown key "sampels"\nDid you mean "samples"?'),
        ({"samples": 2}, ("samples",), '"samples" must be at least 4, not 2'),
        ({"samples": 4.5}, ("samples",), '"samples" must be a whole number, not 4.5'),
        ({"confidence": 95}, ("confidence",), '"confidence" must be below 1, not 95'),
        ({"loss": "x"}, ("loss",), 'must be "squares" or "poisson", not the text "x"'),
        ({"at": "x"}, ("at",), "must be a number or a list in [ ]"),
        ({"at": float("nan")}, ("at",), "must be a finite number, not nan"),
        ({"at": [1, "x"]}, ("at", 1), 'entry 2 of "at" must be a number'),
        ({"at": True}, ("at",), '"at" must be a number, not true'),
        ({"at": [1, False]}, ("at", 1), "must be a number, not false"),
        ({"pair": [1]}, ("pair", 1), 'entry 2 of "pair" is missing'),
        ({"pair": [1, 2, 3]}, ("pair",), "at most 2 entries"),
        ({"label": "long"}, ("label",), "too long"),
        ({"vary": {"p": {"min": 1}}}, ("vary", "p", "max"), '"max" is missing'),
        ({"vary": {"p": {"min": 1, "mx": 2}}}, ("vary", "p", "mx"), 'Did you mean "max"?'),
        ({"vary": {"p": [2, 1]}}, ("vary", "p", "min"), "min is above max\nSwap them."),
        ({"vary": {"p": [True, 2]}}, ("vary", "p", 0), "must be a number, not true"),
        (3, (), "must be a table, not 3"),
    ],
)
def test_a_fault_is_worded_and_keyed(data, key, text):
    with pytest.raises(SettingError) as caught:
        check_table(Settings, data)
    assert caught.value.key == key
    assert text in str(caught.value)


def test_good_values_pass_in_any_python_form():
    data = {"samples": np.int64(8), "at": np.arange(2.0), "second_order": np.True_, "pair": (1, 2)}
    assert check_table(Settings, data) == Settings(
        samples=8, at=[0, 1], second_order=True, pair=(1, 2)
    )
    assert check_table(Settings, {"samples": 1e4}).samples == 10_000
