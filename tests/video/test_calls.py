"""`--on-demand` between the kernel's real uvcvideo and v4l2loopback drivers, in a virtual machine."""

import pytest

from rtcolor.live.on_demand import card
from tools.machine.calls import PICTURE

pytestmark = pytest.mark.guest
UNTOUCHED = {"open": False, "controls": {}}
LOCKED = {"open": True, "controls": {"white_balance_automatic": 0, "white_balance_temperature": 4600}}
RESTORED = {"open": False, "controls": {"white_balance_automatic": 1, "white_balance_temperature": 4000}}


@pytest.fixture
def seen(loopback):
    return loopback["calls"]


def test_listing_cameras_or_holding_the_virtual_one_leaves_the_webcam_off(seen):
    onlookers = seen["onlookers"]
    assert onlookers["idle"] == UNTOUCHED
    assert onlookers["first_camera"]["status"] == 0, onlookers["first_camera"]
    assert onlookers["calls"] == 0


def test_a_call_waits_behind_a_card_for_a_busy_webcam(seen):
    call = seen["busy_webcam"]
    assert call["shown"][:2] == [card.STARTING, card.BUSY]
    assert call["shown"][2:] in ([PICTURE], [card.STARTING, PICTURE])
    assert call["during"] == LOCKED
    assert call["after"] == RESTORED


def test_the_virtual_camera_is_listed_during_a_call(seen):
    assert seen["busy_webcam"]["is_listed"]


def test_doctor_names_the_holder_of_a_busy_webcam(seen):
    call = seen["busy_webcam"]
    assert f"(process {call['service']})" in call["doctor"][-1]["text"]


def test_no_picture_is_left_for_the_next_call(seen):
    assert set(seen["busy_webcam"]["left_over"]) == {card.STARTING}


@pytest.mark.parametrize("reader", ["mapped buffers", "read", "another user"])
def test_the_webcam_is_on_until_its_reader_is_killed(seen, reader):
    assert seen["killed_readers"][reader] == {"interruptions": 0, "after": RESTORED}


def test_two_closes_at_once_end_a_call_beside_another_programs_virtual_camera(seen):
    assert seen["closes_at_once"] == RESTORED


def test_a_card_stands_in_for_an_unplugged_webcam_until_it_is_back(seen):
    shown = [kind for kind in seen["unplugging"]["shown"] if kind != card.STARTING]
    assert shown == [card.UNPLUGGED, PICTURE, card.UNPLUGGED, PICTURE]


def test_ending_rtcolor_during_a_call_restores_the_webcam_and_leaves_no_picture(seen):
    run = seen["unplugging"]
    assert run["status"] == 0, run["said"]
    assert run["after"] == RESTORED["controls"]
    assert set(run["left_over"]) == {card.STOPPED}
