import networkx as nx
import numpy as np
import pytest
from truths import check_witness, code_graph, paley, shuffled, steps_of, symmetric_graph, true_number

import graphbounds as gb
from graphbounds.cliques.tree import orbital
from graphbounds.system import costs

PARAMETERS = "stability", "clique", "chromatic"


@pytest.mark.parametrize("seed", range(36))
@pytest.mark.parametrize("relaxation", ["theta-plus", "theta"])
def test_quotient_and_dense_enclosures_overlap(seed, relaxation, tmp_path):
    graph, weights = symmetric_graph(seed)
    for parameter in PARAMETERS:
        options = {"relaxation": relaxation} | ({} if parameter == "chromatic" else {"weight": weights})
        dense = getattr(gb, parameter)(graph, only="theta-dense", **options).relaxation
        for most in 2, None:
            result = getattr(gb, parameter)(
                graph, only="theta-quotient", max_iterations=most, certificate=tmp_path / "c", **options
            )
            assert max(result.relaxation.lower, dense.lower) <= min(result.relaxation.upper, dense.upper)
            proved = gb.verify(tmp_path / "c", graph, weight=options.get("weight"))
            assert proved.relaxation_bound in (result.relaxation.lower, result.relaxation.upper)
        assert not result.iterations or result.status == "converged"


@pytest.mark.parametrize(
    ("graph", "value"),
    [
        (code_graph(8, 3), 25.6),
        (code_graph(9, 4), 25.6),
        (nx.strong_product(*[nx.cycle_graph(7)] * 2), (7 / (1 + 1 / np.cos(np.pi / 7))) ** 2),
        (paley(101), 101**0.5),
    ],
)
def test_delsartes_and_lovaszs_values(graph, value, tmp_path, as_lists):
    graph, options = shuffled(graph, 1), {"only": "theta-quotient", "gap": 1e-6, "checkpoint": tmp_path / "k"}
    with as_lists():
        for more in {}, {"max_iterations": 0}:
            enclosure = gb.stability(graph, certificate=tmp_path / "c", **options, **more).relaxation
            assert value - 1e-4 < enclosure.lower <= value <= enclosure.upper < value + 1e-4
            assert gb.verify(tmp_path / "c", graph).relaxation_bound == enclosure.upper


def test_a_quotient_gives_the_matrices():
    result = gb.clique(graph := paley(29), only="theta-quotient", matrices=True)
    X, M, edge = result.matrices.X, result.matrices.M, nx.to_numpy_array(graph, range(29)) > 0
    assert X.sum() == pytest.approx(29**0.5, rel=1e-3) == np.linalg.eigvalsh(M)[-1]
    assert (
        np.linalg.eigvalsh(X)[0] > -1e-9
        and abs(X[~edge & ~np.eye(29, dtype=bool)]).max() < 1e-9 < M[edge].min() - 1 + 1e-6
    )


@pytest.fixture
def dear_search(monkeypatch):
    """On graphs this small a search always wins, so it is made to seem dear."""
    monkeypatch.setattr(costs, "search_step", lambda _: 1000)
    monkeypatch.setattr(orbital, "_QUOTIENT_SHARE", 1e9)


@pytest.mark.parametrize("seed", range(36))
def test_orbital_branching_and_orbit_unions_agree_with_brute_force(seed, tmp_path, dear_search):
    (graph, weights), files = symmetric_graph(seed), {"certificate": tmp_path / "c", "checkpoint": tmp_path / "k"}
    parameter = PARAMETERS[seed // 18]
    truth, solve = true_number(parameter, graph, weights), getattr(gb, parameter)
    for limit in 0.003, 0.01, None:
        result = solve(
            graph,
            weight=weights,
            exact=True,
            only="orbital,orbit-unions,theta-tree" if seed % 2 else "orbital,theta-tree",
            time_limit=limit,
            **files,
        )
        check_witness(result, graph, weights)
        assert result.lower <= truth <= result.upper == gb.verify(tmp_path / "c", graph, weight=weights).upper
    assert result.exact


def test_the_best_code_of_length_8_by_orbital_branching(tmp_path):
    graph = shuffled(code_graph(8, 3), 0)
    for more in {}, {"max_iterations": 0}:
        result = gb.stability(
            graph,
            exact=True,
            only="orbital,orbit-unions",
            certificate=tmp_path / "c",
            checkpoint=tmp_path / "k",
            **more,
        )
        assert result.lower == 20 == gb.verify(tmp_path / "c", graph).upper
        assert "orbits" in {step["rule"] for step in steps_of(tmp_path / "c")}


def test_orbit_unions_find_a_perfect_code():
    result = gb.stability(shuffled(code_graph(7, 3), 0), exact=True, only="orbit-unions,theta-quotient")
    assert result.lower == 16 and result.exact


def test_a_fractional_bound_on_a_symmetric_graph(tmp_path):
    graph = shuffled(paley(109), 0)
    result = gb.chromatic(graph, exact=True, only="fractional", target=19, certificate=tmp_path / "c")
    assert result.lower == 19 == gb.verify(tmp_path / "c", graph).lower
    assert {*next(step for step in steps_of(tmp_path / "c") if step["rule"] == "fractional")["weights"]} == {1}


PENTAGON, TURN, MIRROR = nx.cycle_graph(5), [1, 2, 3, 4, 0], [0, 4, 3, 2, 1]
EDGE = {"rule": "cover", "sets": [["1", [2, 3]]]}
BY_ORBITS = [{"rule": "orbits", "generators": [TURN], "vertices": [0]}, EDGE, {"rule": "cover", "sets": []}]


@pytest.mark.parametrize("bits", [False, True])
def test_a_false_generator_is_rejected(bits, proves):
    assert proves(PENTAGON, None, BY_ORBITS, bits=bits) == 2
    for change, weights, reason in [
        ({"generators": [[1, 2, 3, 0, 4]]}, None, "not an automorphism"),
        ({"generators": [[1, 1, 3, 4, 0]]}, None, "not a permutation"),
        ({"generators": [[1, 2, 3, 4, -5]]}, None, "not a permutation"),
        ({"generators": [MIRROR]}, None, "misses a vertex"),
        ({"vertices": [0, 1]}, None, "an orbit twice"),
        ({}, [1, 5, 1, 1, 1], "changes a weight"),
    ]:
        with pytest.raises(gb.CertificateError, match=reason):
            proves(PENTAGON, weights, [BY_ORBITS[0] | change, *BY_ORBITS[1:]], bits=bits)


@pytest.mark.parametrize(
    ("parameter", "false", "number"), [("stability", "2236/1000", 2), ("chromatic", "2237/1000", 3)]
)
def test_an_altered_quotient_is_rejected(parameter, false, number, proves, tmp_path):
    getattr(gb, parameter)(PENTAGON, only="theta-quotient", certificate=tmp_path / "c")
    (step,) = steps_of(tmp_path / "c")
    assert proves(PENTAGON, None, [step], parameter) == number
    for change, reason in [
        ({"value": false}, "does not reach"),
        ({"vectors": [[0, 0, 0]], "scale": "0"}, "does not reach"),
        ({"vectors": [[1, 2]]}, "lacks a class"),
        ({"vectors": [[2**53, 1, 1]]}, "out of range"),
        ({"stabilisers": [[TURN]]}, "moves its vertex"),
        ({"stabilisers": [[[0, 2, 1, 4, 3]]]}, "not an automorphism"),
        ({"generators": []}, "lacks its classes"),
    ]:
        with pytest.raises(gb.CertificateError, match=reason):
            proves(PENTAGON, None, [step | change], parameter)


@pytest.mark.parametrize("parameter", ["stability", "chromatic"])
def test_no_vectors_prove_more_than_the_pentagons_value(parameter, proves):
    """Also with the classes of a smaller stabiliser."""
    rng, upper = np.random.default_rng(0), parameter == "stability"
    step = {
        "rule": "quotient",
        "generators": [TURN],
        "stabilisers": [[]],
        "value": "2236/1000" if upper else "2237/1000",
    }
    for _ in range(300):
        vector, scale = rng.integers(-6, 7, 5).tolist(), str(rng.integers(1, 20))
        with pytest.raises(gb.CertificateError, match="does not reach"):
            proves(PENTAGON, None, [step | {"vectors": [vector], "scale": scale}], parameter)
