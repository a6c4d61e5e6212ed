"""The bound is for the problem as it was given, and infeasibility is claimed only with evidence."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from graphbounds import InputError, sdp

EYE = np.eye(2)


@pytest.mark.parametrize(
    "C",
    [
        np.array([[0, 2**60], [-(2**60) - 2, 0]]),
        [[0, 2**70], [-(2**70) - 2, 0.0]],
        [[0, Fraction(10**30, 3)], [Fraction(-(10**30), 3) - 2, 0]],
        sparse.coo_array(([1e17, -2.0, -1e17], ([0, 0, 0], [1, 1, 1])), (2, 2)),
        sparse.csr_array(([1e17, -2.0, -1e17], [1, 1, 0], [0, 2, 3]), (2, 2)),
    ],
)
def test_entries_that_cancel_are_summed_exactly(C):
    # The symmetric part is [[0, −1], [−1, 0]].
    assert -1.001 < sdp.solve(sdp.make_problem(C, A_eq=[EYE], b_eq=[1])).bound <= -1


def test_a_large_integer_is_bounded_as_it_was_given():
    for side in (2**60 + 1, 2**60 + 255):
        assert side * 0.999 < sdp.solve(sdp.make_problem([[1]], A_eq=[[[1]]], b_eq=[side])).bound <= side
        assert sdp.solve(sdp.make_problem([[-1]], A_eq=[[[1]]], b_eq=[side])).bound <= -side


def test_small_integer_types_do_not_wrap():
    C = sparse.coo_array((np.array([100, 100, 100], np.int8), ([0, 0, 0], [0, 0, 0])), (1, 1))
    assert 299 < sdp.solve(sdp.make_problem(C, A_eq=[[[1]]], b_eq=[1])).bound <= 300


@pytest.mark.parametrize("number", [Fraction(1, 10**400), Decimal("1e-400"), 10**400, 5e-324, 1j, "1"])
def test_what_no_float_can_stand_for_is_refused(number):
    for data in ({"C": [[number]]}, {"C": [[1]], "A_eq": [[[1]]], "b_eq": [number]}):
        with pytest.raises(InputError):
            sdp.make_problem(**data)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1\n1\n1\n1\n0 1 1 1 2e-400\n1 1 1 1 1\n", "line 5: '2e-400' is not 0"),
        (f"1\n1\n1\n0.{'0' * 400}1\n1 1 1 1 1\n", "line 4: .* is not 0"),
        ("1\n1\n1\n1\n1 1 1 1 1\n*INTEGER\n*1\n", "line 6: .*integer variables"),
        ("1\n1\n1\n1\n1 1 1 1 1\n*RANK1\n*1\n", "line 6: .*rank one"),
    ],
)
def test_a_file_that_would_be_solved_as_another_problem_is_refused(content, cause, write):
    with pytest.raises(InputError, match=cause):
        sdp.read_sdpa(write("p.dat-s", content))
    assert sdp.read_sdpa(write("p.dat-s", "* integer data\n1\n1\n1\n0e-999\n1 1 1 1 1\n"))


@pytest.mark.parametrize("tiny", [1e-8, 1e-11])
def test_bad_scaling_is_not_called_infeasible(tiny):
    bounded = sdp.make_problem(np.array([-1.0, 0]), A_eq=[np.array([tiny, 1])], b_eq=[1])
    feasible = sdp.make_problem(np.array([1.0, 1]), A_eq=[np.array([tiny, -1])], b_eq=[1])
    for problem in (bounded, feasible):
        solution = sdp.solve(problem, max_iterations=1500)
        assert "infeasible" not in solution.status and solution.infeasibility is None


def test_a_ray_is_proved_or_called_a_guess(cli, write):
    assert sdp.solve(sdp.make_problem(EYE, A_eq=[EYE], b_eq=[-1])).infeasibility == "proved"
    assert sdp.solve(sdp.make_problem(-EYE, A_eq=[np.diag([1, -2])], b_eq=[1])).infeasibility == "proved"
    # Infeasible as written, but not if one coefficient is off in its last bit.
    path = write("p.dat-s", "2\n1\n-2\n1 2\n1 1 1 1 1\n1 1 2 2 -3\n2 1 1 1 1\n2 1 2 2 -3\n")
    assert "numerical guess" in cli("sdp", path).stdout
