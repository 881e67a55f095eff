"""The quick transfer functions, over their whole range, on this processor."""

import numpy as np
import pytest

from rtcolor import Corrector
from rtcolor.color.transfer import decode, encode_srgb
from tests import support


@pytest.fixture
def plain(tmp_path):
    def make(encoding):
        corrector = Corrector(support.identity_file(tmp_path, encoding))
        corrector.lock(white=(1, 1))
        return corrector

    return make


def test_every_code_value_comes_back(plain):
    ramp = np.dstack([np.arange(256, dtype=np.uint8)] * 3)
    assert (plain("srgb").process(ramp) == ramp).all()


def test_encoding_is_within_a_third_of_a_code_value_before_rounding(plain):
    light = decode(np.linspace(0, 1, 16_000), "srgb").astype(np.float32)
    codes = plain("linear").process(np.dstack([light] * 3))[0, :, 1]
    assert np.abs(codes - 255 * encode_srgb(light.astype(float))).max() < 0.5 + 1 / 3
