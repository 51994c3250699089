from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pytest

from solvers import InputError
from solvers.options import Option, check_fields, parameters


@dataclass(frozen=True)
class Settings:
    count: Annotated[int, Option("How many.", minimum=1, maximum=9)] = 3
    slice_width: Annotated[float | None, Option("How wide.", unit="mm", scale=1e-3, above=0)] = None
    kind: Annotated[Literal["box", "disc"], Option("Which.", label="Shape")] = "box"
    refine: Annotated[bool, Option("Whether.")] = True
    title: Annotated[str, Option("What to call it.")] = ""
    not_an_option: int = 0

    def __post_init__(self):
        check_fields(self)


def test_a_dataclass_declares_its_options_in_order():
    count, width, kind, *_ = found = parameters(Settings)
    assert [each.type for each in found] == [int, float, str, bool, str]
    assert (count.default, count.optional, width.optional) == (3, False, True)
    assert (width.label, kind.label, kind.choices) == ("Slice width", "Shape", ("box", "disc"))
    assert (width.show(0.005), width.show(None)) == ("5 mm", "automatic")


def test_a_function_may_require_an_option_or_take_one_that_no_form_holds():
    def method(data, *, size: Annotated[int, Option("")], start: Annotated[list, Option("")] = ()):
        raise NotImplementedError

    size, start = parameters(method)
    assert (size.required, start.required, start.type) == (True, False, object)


def test_values_become_plain_python_ones():
    settings = Settings(count=np.float64(4), slice_width=1, refine=np.False_)
    values = settings.count, settings.slice_width, settings.refine
    assert values == (4, 1.0, False)
    assert [type(value) for value in values] == [int, float, bool]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"count": 0}, "count is 0: give at least 1."),
        ({"count": 10}, "count is 10: give at most 9."),
        ({"count": 2.5}, "count is 2.5: give a whole number."),
        ({"count": True}, "count is True: give a finite number."),
        ({"count": None}, "count is None: give a finite number."),
        ({"slice_width": -0.002}, "slice_width is -2 mm: give more than 0 mm."),
        ({"slice_width": float("nan")}, "slice_width is nan: give a finite number."),
        ({"kind": "ring"}, "Shape is 'ring': give one of box, disc."),
        ({"refine": 1}, "refine is 1: give true or false."),
        ({"title": 1}, "title is 1: give text."),
    ],
)
def test_a_refusal_names_the_value_and_the_cure(given, message):
    with pytest.raises(InputError) as refusal:
        Settings(**given)
    assert str(refusal.value) == message
