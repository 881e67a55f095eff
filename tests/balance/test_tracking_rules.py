"""Each rule of the tracker, in a case that goes wrong without it. `test_tracker.py` has whole clips."""

import numpy as np
import pytest

from rtcolor.balance import SIDE, Estimate
from rtcolor.balance.plane import ROOT_HALF, ChromaPlane
from rtcolor.balance.tracking.easing import eased
from rtcolor.balance.tracking.fades import FadeDetector
from rtcolor.balance.tracking.scene_changes import ChangeDetector, Event
from rtcolor.balance.tracking.schedule import EstimateSchedule
from rtcolor.balance.tracking.temporal_filter import TemporalFilter
from rtcolor.balance.tracking.tracker import Tracker
from rtcolor.balance.tracking.zone_grid import ACROSS
from rtcolor.calibration.model import CalibrationModel

FPS = 20


def scene(seed, *, brightness=0.5, colour=0.3):
    """Returns linear RGB with a random surface in each zone. The arguments are spreads, in natural log units."""
    random = np.random.default_rng(seed)
    levels = random.uniform(-2, 2, (ACROSS, ACROSS, 1)) * brightness
    colours = random.uniform(-2, 2, (ACROSS, ACROSS, 3)) * (colour, 0, colour)
    return 0.1 * np.exp(levels + colours)


ROOM = scene(0)
OTHER = scene(1)


def warmed(zones, shift):
    """Returns the zones under an illuminant whose warmth is greater by `shift`, which may differ from zone to zone."""
    return zones * np.exp(np.multiply.outer(shift, (ROOT_HALF, 0, -ROOT_HALF)))


def mixed(share, front=OTHER, back=ROOM):
    """Returns `back` with this share of its zones, from the top, replaced by those of `front`."""
    is_front = np.arange(ACROSS**2).reshape(ACROSS, ACROSS, 1) < share * ACROSS**2
    return np.where(is_front, front, back)


def sample_of(rgb):
    """Returns the sample of a picture that is given as zones or as cells."""
    size = SIDE // len(rgb)
    cells = rgb.repeat(size, axis=0).repeat(size, axis=1)
    return np.dstack([cells.clip(0, 1), cells.max(axis=2) >= 1]).astype(np.float32)


def observe(frames, estimates_velocity=0j):
    detector = ChangeDetector(np.eye(3, dtype=np.float32))
    return [detector.observe(sample_of(frame), 1 / FPS, estimates_velocity) for frame in frames]


def events(frames):
    return [observation.event for observation in observe(frames)]


def total_shift(frames):
    return sum(observation.light_shift for observation in observe(frames))


def fade(zones, shift, seconds):
    return [warmed(zones, share * shift) for share in np.linspace(0, 1, seconds * FPS)]


# What one frame is taken for

GRAIN = np.random.default_rng(0).uniform(0.5, 1.5, (SIDE, SIDE, 3))
FIRST_FRAMES = {
    "nearly all blown": (mixed(0.95, 9), Event.BLANK),
    "dark noise": (0.005 * GRAIN, Event.BLANK),
    "a fine texture": (0.2 * GRAIN, Event.FIRST_SCENE),
    "a grey scale": (scene(0, colour=0), Event.FIRST_SCENE),
    "colours of one brightness": (scene(0, brightness=0), Event.FIRST_SCENE),
}


@pytest.mark.parametrize("name", FIRST_FRAMES)
def test_a_frame_is_blank_only_if_it_shows_nothing(name):
    frame, event = FIRST_FRAMES[name]
    assert events([frame]) == [event]


# Switches and cuts


def test_an_object_over_half_of_the_frame_is_no_switch():
    assert abs(total_shift([ROOM, mixed(0.6, warmed(ROOM, 0.3))])) < 0.01


def test_a_cut_to_a_warmer_scene_is_no_switch():
    frames = [scene(0, colour=0.02), warmed(scene(1, colour=0.02), 0.5)]
    assert events(frames)[-1] is Event.NEW_SCENE
    assert total_shift(frames) == 0


def test_a_handful_of_zones_makes_no_switch():
    # Only six zones are usable in both frames. The rest of each is blown in one of them.
    before = mixed(0.5, 1.0, 0.2 + ROOM)
    after = mixed(0.5 + 6 / ACROSS**2, warmed(0.2 + ROOM, 0.3), 1.0)
    for frame in before, after:
        frame[..., 1] = 0.5 * ROOM[..., 1]
    assert abs(total_shift([before, after])) < 0.01


def test_a_switch_is_found_though_surfaces_follow_it_unequally():
    shifts = np.random.default_rng(0).uniform(0.45, 0.75, (ACROSS, ACROSS))
    switch = observe([ROOM, warmed(ROOM, shifts)])[-1]
    assert switch.event is Event.SWITCHED
    assert switch.matched_share > 0.9


def test_a_cut_is_found_though_a_part_of_the_frame_stays():
    assert events([ROOM, mixed(0.8)])[-1] is Event.NEW_SCENE


def test_a_cut_is_found_between_shots_of_like_composition():
    recoloured = OTHER * ROOM[..., 1:2] / OTHER[..., 1:2]
    assert events([ROOM, recoloured])[-1] is Event.NEW_SCENE


def test_a_swung_camera_is_not_cut_on_every_frame():
    assert set(events([scene(seed) for seed in range(10)])[5:]) == {Event.PANNED}


def test_two_night_scenes_do_not_match_by_their_darkness():
    frames = [mixed(0.3, zones, 1e-5) for zones in (ROOM, OTHER)]
    assert observe(frames)[-1].matched_share < 0.15


def test_the_end_of_an_occlusion_is_found_once():
    orange = np.array([0.3, 0.1, 0.03])
    seen = events([mixed(share, orange) for share in np.linspace(0.8, 0, FPS)])
    assert seen.count(Event.REVEALED) == 1


# The anchor


def test_the_anchor_follows_creeping_shadows():
    shadows = np.random.default_rng(0).uniform(-0.5, 0.5, (ACROSS, ACROSS, 1))
    frames = [ROOM * np.exp(shadows * share) for share in np.linspace(0, 1, 15 * FPS)]
    assert observe(frames)[-1].matched_share > 0.9


def test_the_anchor_lasts_through_a_fade_that_surfaces_follow_unequally():
    shifts = np.random.default_rng(0).uniform(0.35, 0.65, (ACROSS, ACROSS))
    assert observe(fade(ROOM, shifts, 2))[-1].matched_share > 0.9


def test_the_anchor_lasts_when_a_bright_object_raises_the_mean():
    assert observe([ROOM, mixed(0.25, 2.5 * ROOM)])[-1].matched_share > 0.7


def test_a_zone_that_matched_may_stray_a_little_further():
    strayed = ROOM * np.exp(0.135 * np.resize([-1, 0, 1], (ACROSS, ACROSS, 1)))
    assert observe([ROOM, strayed])[-1].matched_share > 0.9


# Fades. The estimates stand still in these, so a shift can only come from the anchor.


def test_a_slow_fade_is_measured_behind_an_occlusion():
    frames = [mixed(share) for share in np.linspace(0, 0.5, FPS)] + fade(mixed(0.5), 0.1, 4)
    assert total_shift(frames) == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize(("hidden_share", "wanted"), [(0, 0.1), (0.3, 0)])
def test_zones_that_disagree_by_noise_measure_a_fade_only_if_nearly_all_match(hidden_share, wanted):
    random = np.random.default_rng(0)
    frames = [ROOM, *fade(mixed(hidden_share), 0.1, 4)]
    noisy = [frame * np.exp(random.normal(0, 0.022, frame.shape) * (1, 0, 1)) for frame in frames]
    assert abs(total_shift(noisy)) == pytest.approx(wanted, abs=0.03)


def flickering(share, steady_share, number):
    """Returns a frame in which `share` of the zones show the room. Beyond `steady_share`, they move on each frame."""
    is_room = np.roll(np.arange(ACROSS**2) < (share - steady_share) * ACROSS**2, 16 * (number % 2))
    is_room[round((1 - steady_share) * ACROSS**2) :] = True
    return np.where(is_room.reshape(ACROSS, ACROSS, 1), ROOM, ROOM * OTHER[..., :1] / OTHER[..., 1:2] * (2, 1, 1))


@pytest.mark.parametrize(("share", "steady_share", "is_measured"), [(0.8, 0.5, True), (0.45, 0.2, False)])
def test_zones_that_keep_changing_measure_a_fade_only_if_most_match(share, steady_share, is_measured):
    frames = [ROOM] + [flickering(share, steady_share, number) for number in range(2 * FPS)]
    frames[FPS:] = [warmed(frame, 0.002 * number) for number, frame in enumerate(frames[FPS:])]
    assert (abs(total_shift(frames)) > 0.02) == is_measured


def test_a_small_part_of_the_anchor_measures_no_fade():
    frames = [mixed(share) for share in np.linspace(0, 0.78, FPS)] + fade(mixed(0.78), 0.03, 1)
    assert abs(total_shift(frames)) < 0.01


def test_a_new_anchor_measures_no_fade_until_it_has_lasted():
    assert abs(total_shift([OTHER, *fade(ROOM, 0.03, 1)[:-2]])) < 0.01


def passed_on(velocity, estimates_velocity):
    """Returns the share of a 2 s drift that a `FadeDetector` passes on."""
    detector = FadeDetector()
    total = 0j
    for _ in range(2 * FPS):
        detector.update_velocity(velocity / FPS, 1 / FPS)
        total += detector.confirmed_shift(velocity / FPS, 1 / FPS, estimates_velocity)
    return abs(total / (2 * velocity))


def test_a_drift_is_a_fade_only_if_it_is_quick_and_the_estimates_go_with_it():
    assert passed_on(0.1, estimates_velocity=0.1) > 0.93  # the start, which was held back, counts too
    assert passed_on(0.1, estimates_velocity=0) == 0
    assert passed_on(0.03, estimates_velocity=0.03) == 0


# The temporal filter


def settled_filter(seconds=5):
    mean = TemporalFilter(0j)
    for _ in range(5 * seconds):
        mean.add_estimate(0j, confidence=1, seconds=0.2, weight=1)
    return mean


def pull(mean, confidence=1.0):
    """Returns the share of the way that one estimate moves the mean."""
    before = mean.point
    mean.add_estimate(before + 1, confidence, seconds=0.2, weight=1)
    return abs(mean.point - before)


def test_old_estimates_are_forgotten():
    assert pull(settled_filter(60)) == pytest.approx(pull(settled_filter(5)))


def test_estimates_soon_correct_what_a_long_shift_leaves():
    mean = settled_filter()
    mean.follow(0.3)
    assert pull(mean) > 0.4


def test_a_less_confident_first_estimate_is_sooner_corrected():
    mean = TemporalFilter(0j)
    mean.add_estimate(0j, confidence=0.3, seconds=0, weight=1)
    assert pull(mean, confidence=0.3) > 0.45


def test_unsure_estimates_hardly_move_a_tentative_mean():
    mean = TemporalFilter(0j)
    mean.add_estimate(0j, confidence=0.15, seconds=0, weight=1)
    assert pull(mean, confidence=0.15) < 0.05


def test_a_tiny_step_is_eased_more_slowly_than_a_large_one():
    assert abs(eased(0j, 0.002, 0.1)) < 0.4 * 0.002
    assert abs(eased(0j, 0.2, 0.1)) > 0.9 * 0.2


# The tracker as a whole


class Dictated:
    """An estimator that gives the point that it is told to, and counts how often it is prepared."""

    def __init__(self):
        self.plane = ChromaPlane(CalibrationModel.load("demo"))
        self.point = 0j
        self.times_prepared = 0

    def accumulate(self, sample):
        pass

    def forget(self):
        pass

    def prepare(self):
        self.times_prepared += 1

    def estimate(self):
        return Estimate(self.plane.white(self.point), 1.0)


def tracker_after(before, after, fps=FPS):
    """Plays frames whose estimate is 0, and then frames whose estimate is 0.2."""
    estimator = Dictated()
    tracker = Tracker(estimator.plane, estimator, start=0j)
    for point, frames in (0j, before), (0.2 + 0j, after):
        estimator.point = point
        for frame in frames:
            tracker.update(sample_of(frame), 1 / fps)
    return tracker


def share_followed(before, after, fps=FPS):
    return tracker_after(before, after, fps).point.real / 0.2


SETTLED = [ROOM] * 3 * FPS


def test_estimates_count_less_as_more_of_the_anchor_is_hidden():
    clear, small, large = (share_followed(SETTLED, [mixed(share)] * 2 * FPS) for share in (0, 0.15, 0.5))
    assert clear > 0.5
    assert 0.1 < small < 0.3
    assert large < 0.02


def test_an_object_that_stays_for_minutes_becomes_part_of_the_scene():
    assert share_followed(SETTLED, [mixed(0.5)] * 200, fps=1) > 0.2


def test_one_occluded_frame_lowers_the_weight_of_its_estimate():
    assert share_followed(SETTLED, [ROOM, mixed(0.5), ROOM, ROOM] * FPS) < 0.1


def test_estimates_count_more_while_the_camera_moves():
    colours = scene(0, brightness=0) / 0.1  # they stay, so that no shift is measured
    swung = [scene(seed, colour=0) * colours for seed in range(4 * FPS)]
    assert share_followed(swung[: 3 * FPS], swung[3 * FPS :]) > 0.5


def test_a_switch_is_estimated_afresh():
    assert share_followed(SETTLED, [warmed(ROOM, 0.05)] * 4) > 0.9


def test_what_was_estimated_behind_an_occlusion_is_soon_forgotten():
    occluded = [mixed(0.6, np.array([0.3, 0.1, 0.03]))] * 3 * FPS
    leaving = [mixed(share, np.array([0.3, 0.1, 0.03])) for share in np.linspace(0.6, 0, 6)]
    assert share_followed(occluded, leaving + [ROOM] * 8) > 0.7


def test_a_scene_of_nearly_one_colour_gives_little_confidence():
    assert tracker_after([], [scene(0, colour=0.015)]).confidence < 0.3


def test_confidence_returns_with_the_first_frame_after_a_black_one():
    assert tracker_after([ROOM], [0 * ROOM, ROOM]).confidence == 1


@pytest.mark.parametrize(("fps", "times"), [(30, 1), (10, 0)])
def test_an_estimate_is_prepared_a_frame_early_if_frames_are_short(fps, times):
    estimator = Dictated()
    schedule = EstimateSchedule(estimator)
    schedule.take()
    for _ in range(fps // 5):
        schedule.add(sample_of(ROOM), 1 / fps, weight=1)
    assert estimator.times_prepared == times
