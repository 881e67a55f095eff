"""What a view asks of a stream shows in its latest frame at once."""

import numpy as np
import pytest

from rtcolor import Corrector, RtcolorError, Stream
from rtcolor.bench.frames import make_frames
from rtcolor.controls.locks import KelvinLock
from rtcolor.live.player import Player

PICTURE = make_frames("bgr", (96, 64))[0]
PICTURE[6:15, 5:14] = 100, 130, 140  # a grey under that light


@pytest.fixture
def player():
    with Stream([PICTURE], calibration="demo") as stream:
        player = Player(stream)
        player.publisher.publish(player.loop.poll(0))
        yield player


def by_the_library(model, kelvin=None):
    corrector = Corrector("demo", model=model)
    if kelvin:
        corrector.lock(kelvin=kelvin)
    return corrector.process(PICTURE)


def test_each_change_shows_and_leaves_earlier_frames_alone(player):
    first = player.publisher.latest
    player.commands.change(lock=KelvinLock(3000))
    assert np.array_equal(player.publisher.latest.upright(), by_the_library("nsrm", 3000))
    player.commands.change(model="linear")
    assert np.array_equal(player.publisher.latest.upright(), by_the_library("linear", 3000))
    player.commands.change(lock=None)
    assert np.array_equal(player.publisher.latest.upright(), by_the_library("linear"))
    assert np.array_equal(first.upright(), by_the_library("nsrm"))


def test_a_picked_spot_becomes_grey_and_can_be_made_warmer(player):
    commands = player.commands
    commands.change(lock=commands.grey_lock(9 / 96, 10 / 64))
    picked = player.publisher.latest
    assert np.ptp(picked.upright()[9:12, 8:11].mean(axis=(0, 1))) < 2
    commands.change(lock=commands.present_lock(warmer_mireds=20))
    red_gain, _ = player.publisher.latest.balance.light.white
    assert red_gain > picked.balance.light.white[0]


@pytest.mark.parametrize(("fault", "cause"), [({"model": "cubic"}, "nsrm, linear"), ({"remember": True}, "camera")])
def test_a_refused_change_changes_nothing(player, fault, cause):
    before = player.publisher.latest
    with pytest.raises(RtcolorError, match=cause):
        player.commands.change(warmth=10, lock=KelvinLock(3000), **fault)
    assert player.publisher.latest is before
    assert player.publisher.balance.controls is before.balance.controls


def test_a_change_that_overtakes_a_frame_is_not_lost():
    with Stream([PICTURE], calibration="demo") as stream:
        player = Player(stream)
        frame = player.loop.poll(0)
        player.commands.change(lock=KelvinLock(3000))
        player.publisher.publish(frame)
        assert np.array_equal(player.publisher.latest.upright(), by_the_library("nsrm", 3000))
