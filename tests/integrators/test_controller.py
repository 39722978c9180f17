"""The step controller, on made-up errors."""

from sobspec._integrators.controller import Pace, StepController

ORDER = 7
CONTROLLER = StepController(level=1e-8, duration=1.0)


def steps_across(scale):
    """The steps over a unit interval, where a step h at t errs by (h/scale(t))^(order + 1)."""
    pace, done, taken = Pace(), 0.0, []
    while done < 1:
        h = CONTROLLER.share(pace, 1.0, done)
        error, allowed = (h / scale(done)) ** (ORDER + 1), CONTROLLER.allowed(h, ORDER)
        if error > allowed:
            pace = CONTROLLER.rejected(pace, h, error / allowed, ORDER)
        else:
            pace, done = CONTROLLER.accepted(pace, h, error, allowed, ORDER), done + h
            taken.append(h)
    return taken


def test_it_finds_the_longest_power_of_two():
    assert steps_across(lambda t: 0.2) == [1 / 64] * 64  # the error allows 0.02


def test_steps_follow_the_time_scale_and_end_on_the_interval():
    taken = steps_across(lambda t: 1e-4 + 10 * t)
    assert sum(taken) == 1
    assert taken == sorted(taken)
    assert taken[0] < 1e-5 and len(taken) < 60


def test_a_step_is_not_doubled_right_after_a_rejection():
    pace = CONTROLLER.rejected(Pace(), 1.0, 2.0, ORDER)
    lengths = []
    for _ in range(3):
        pace = CONTROLLER.accepted(pace, pace.h, 0.0, 1e-8, ORDER)
        lengths.append(pace.h)
    assert lengths == [0.5, 1.0, 2.0]


def test_a_step_whose_error_was_not_measured_is_not_doubled():
    assert CONTROLLER.accepted(Pace(h=0.1), 0.1, None, 1e-8, ORDER).h == 0.1


def test_low_orders_share_the_error_by_the_unit_of_time():
    assert CONTROLLER.allowed(1e-3, 3) / CONTROLLER.allowed(5e-4, 3) == 2
    assert CONTROLLER.allowed(1e-3, ORDER) == CONTROLLER.allowed(5e-4, ORDER)


def test_errors_are_measured_when_the_step_changes_and_every_few_steps():
    pace = Pace(taken=0.1, error=5e-9, steps=9)
    assert not CONTROLLER.is_check_due(pace, 0.1, ORDER, may_double=True)
    assert CONTROLLER.is_check_due(pace, 0.05, ORDER, may_double=True)
    assert CONTROLLER.is_check_due(pace._replace(unchecked=3), 0.1, ORDER, may_double=False)
    assert CONTROLLER.is_check_due(pace._replace(error=1e-10), 0.1, ORDER, may_double=True)
