"""Each rule by which a grey card is told from an occlusion, on cells that are made here."""

import numpy as np
import pytest

from rtcolor import Corrector
from rtcolor.balance import SIDE
from rtcolor.balance.grey_card import CARD_CELLS, GreyCard
from rtcolor.color.white import degrees_between, rgb_of

FPS = 20
GREY = np.full(3, 0.25)
SKIN = np.array([0.4, 0.25, 0.17])
PALE = np.array([0.3, 0.25, 0.21])
NEUTRAL = np.ones(3)
WARM = np.array([1.5, 1, 0.5])
WALL = np.array([0.1, 0.2, 0.15])


def sample_of(rgb, shape):
    rgb = np.broadcast_to(rgb, (*shape, 3))
    return np.dstack([rgb.clip(0, 1), rgb.max(axis=2) >= 1]).astype(np.float32)


def partly(colour, columns):
    """Returns the card's cells, with so many columns of them hidden by this colour."""
    cells = np.tile(GREY, (*CARD_CELLS, 1))
    cells[:, :columns] = colour
    return cells


def show(card, seconds, surface=GREY, light=NEUTRAL, wall=WALL):
    """Shows `surface` in the card's place, before a flat wall. Returns the final error in degrees."""
    for _ in range(round(seconds * FPS)):
        card.update(sample_of(surface * light, CARD_CELLS), sample_of(wall * light, (SIDE, SIDE)), 1 / FPS)
    return degrees_between(rgb_of(card.white), light)


@pytest.fixture
def card():
    """A card that has been seen for a second."""
    card = GreyCard()
    show(card, 1)
    return card


@pytest.mark.parametrize("wall", [WALL, np.array([0.4, 0, 0])], ids=["dull", "pure red"])
def test_a_hand_is_found_before_a_flat_wall(wall):
    card = GreyCard()
    show(card, 1, wall=wall)
    assert show(card, 1, SKIN, wall=wall) < 0.1


@pytest.mark.parametrize("level", [0, 9], ids=["black", "blown"])
def test_with_no_background_to_go_by_the_card_is_followed(level):
    card = GreyCard()
    show(card, 1, wall=np.full(3, level))
    assert show(card, 0.5, light=WARM, wall=np.full(3, level)) < 0.1


def test_a_glint_does_not_count(card):
    assert show(card, 0.5, partly((0.1, 0.5, 0.1), 1), WARM) < 0.1


def test_a_card_that_is_half_hidden_is_still_read(card):
    assert show(card, 1, partly(SKIN, 4)) < 0.1
    assert card.state == "seen"


def test_a_nearly_grey_occluder_is_found(card):
    assert show(card, 1, GREY * (1.05, 1, 0.955)) < 0.1


def test_an_occluder_that_fades_in_is_found(card):
    for share in np.linspace(0, 1, 20):
        show(card, 1 / FPS, GREY + (SKIN - GREY) * share)
    assert show(card, 0.5, SKIN) < 0.5


def test_a_card_whose_cells_are_too_noisy_to_agree_is_still_read(card):
    noise = np.random.default_rng(0).normal(0, 0.15, (4, 8, 3))
    show(card, 1 / FPS, GREY * np.exp(np.vstack([noise, -noise])))
    assert card.state == "seen"


def test_a_hand_is_found_just_after_a_new_illuminant(card):
    show(card, 0.2, light=WARM)
    assert show(card, 1, SKIN, WARM) < 0.1


def test_an_occlusion_outlasts_darkness(card):
    show(card, 0.5, SKIN)
    show(card, 0.5, 0 * SKIN)
    assert show(card, 0.5, SKIN) < 0.1


# This wall follows `WARM` by only three quarters, as a strong colour does. So the prediction falls short.
WALL_UNDER_WARM = WALL * WARM**-0.25


def test_the_card_is_recognised_when_the_prediction_falls_short(card):
    show(card, 0.5, SKIN)
    show(card, 0.5, SKIN, WARM, WALL_UNDER_WARM)
    assert show(card, 0.5, GREY, WARM, WALL_UNDER_WARM) < 0.1


def test_that_holds_if_the_occluder_was_faint_at_first(card):
    show(card, 0.2, GREY * (1.08, 1, 0.94))
    show(card, 0.5, SKIN)
    show(card, 0.5, SKIN, WARM, WALL_UNDER_WARM)
    assert show(card, 0.5, GREY, WARM, WALL_UNDER_WARM) < 0.1


def test_a_pale_occluder_is_not_taken_for_the_card_under_a_new_illuminant(card):
    show(card, 0.5, PALE)
    assert show(card, 0.5, PALE, WARM) < 0.5


def test_an_occlusion_is_tolerated_for_twice_as_long_as_the_card_was_seen(card):
    show(card, 3)
    assert show(card, 7, SKIN) < 0.1
    assert show(card, 1.5, SKIN) > 10
    # The occluder now passes for the card, but has earned little trust.
    assert show(card, 5) < 0.1


def test_an_occluder_of_many_colours_is_never_accepted(card):
    colours = SKIN * np.random.default_rng(0).uniform(0.5, 1.5, (*CARD_CELLS, 3))
    assert show(card, 6, colours) < 0.1


@pytest.mark.parametrize("width", [0.25, 0.75])
def test_a_hand_is_found_on_a_card_of_any_size_in_a_picture_with_no_colour(width):
    corrector = Corrector("video", reference=(0, 0, width, 1), threads=1)
    picture = np.full((128, 128, 3), 120, np.uint8)
    corrector.process(picture, time=0)
    picture[:, : round(128 * width)] = 100, 130, 180
    corrector.process(picture, time=0.5)
    assert corrector.light.white == pytest.approx((1, 1), abs=0.01)
