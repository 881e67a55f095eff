import pytest

from rtcolor import RtcolorError
from rtcolor.color.kelvin import parse_kelvin


@pytest.mark.parametrize(
    ("text", "kelvin"),
    [("3200", 3200), ("3200K", 3200), (" 3200 k", 3200), ("d65", 6504), ("tl-84", 4000), ("a", 2856)],
)
def test_lights_as_they_are_typed(text, kelvin):
    assert parse_kelvin(text) == kelvin


@pytest.mark.parametrize("text", ["", "warm", "0", "-3200", "nan", "1e9", "3,200"])
def test_others_are_refused(text):
    with pytest.raises(RtcolorError, match="kelvin"):
        parse_kelvin(text)
