"""The frame adapter, on made-up shortfalls."""

import numpy as np
import pytest

from sobspec import Problem
from sobspec._adaptation.adapter import FrameAdapter, Remedy
from sobspec._adaptation.planner import Planner
from sobspec._adaptation.shortfall import Shortfall
from sobspec._bases.frame import Frame
from sobspec._bases.hermite import HERMITE
from sobspec._equations.model import Model
from sobspec._equations.settings import Axis, Grid, Settings
from sobspec._galerkin.norms import L2

LEVEL, FRAME = 1e-10, Frame(HERMITE, 48)


def adapter(frame=FRAME, steps=1, **pins):
    settings = Settings("evolve", (Axis(family="hermite", **pins),), (Grid(),))
    planner = Planner(Model(Problem("u_t = u_xx")), settings, L2, True)
    found = FrameAdapter(planner, LEVEL, (frame,))
    for _ in range(steps):
        found.note_step(0.0)
    return found


def bump(center, frame=FRAME):
    longer = frame._replace(size=frame.size + 24)
    return longer.analyse(np.exp(-((longer.points(512) - center) ** 2) / 2), 512)[None]


def shortfall(before, reached, height=1e-8, short_waves=False):
    return Shortfall(bump(before), bump(reached), [height], height, short_waves)


def test_a_frame_that_has_served_is_moved_to_the_solution():
    (frame,) = adapter().decide(shortfall(3, 3.5), LEVEL, 0.5, may_shorten=True)
    assert frame.center == pytest.approx(3, abs=0.3)
    assert frame.size == FRAME.size


def test_a_step_that_outruns_a_fresh_frame_is_shortened():
    decision = adapter(steps=0).decide(shortfall(0, 5), LEVEL, 0.5, may_shorten=True)
    assert decision is Remedy.SHORTER_STEP


def test_a_fixed_step_gets_a_larger_frame_for_both_its_ends():
    (frame,) = adapter(steps=0).decide(shortfall(0, 4), LEVEL, 0.5, may_shorten=False)
    assert frame.center == pytest.approx(2, abs=0.3)
    assert frame.size > FRAME.size


def test_short_waves_get_more_functions_over_the_same_stretch():
    (frame,) = adapter().decide(shortfall(0, 0, short_waves=True), LEVEL, 0.5, may_shorten=True)
    assert (frame.size, frame.scale) == (96, pytest.approx(0.5**0.5))


def test_at_the_size_limit_it_lets_the_tail_pass():
    cramped = adapter(steps=0, max_size=48)
    assert cramped.decide(shortfall(0, 0.01), LEVEL, 0.5, may_shorten=True) is Remedy.NONE
    assert cramped.experience.at_size_limit
    assert cramped.limit > 1e-8


def test_a_basis_that_has_become_far_too_large_is_shrunk():
    large = FRAME._replace(size=256)
    (frame,) = adapter(large, steps=4).smaller(bump(0, large), 0.5)
    assert frame.size == 48


@pytest.mark.parametrize(("centers", "grows"), [([0, 3] * 8, True), (range(16), False)])
def test_only_frames_that_go_to_and_fro_early_in_a_run_are_grown(centers, grows):
    mover = adapter(steps=0)
    for center in centers:
        mover.note_move((FRAME._replace(center=float(center), size=96),))
    mover.note_step(0.0)
    (frame,) = mover.decide(shortfall(0, 0.5), LEVEL, 1e-6, may_shorten=True)
    assert (frame.size > 96) is grows
