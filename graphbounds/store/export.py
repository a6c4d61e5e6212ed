"""A relaxation of the whole graph, for other solvers."""

import re
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from graphbounds.errors import LineError, printable
from graphbounds.graph import Array, adjacency_matrix
from graphbounds.proof.form import Relaxation
from graphbounds.proof.moments import Moments
from graphbounds.sdp.problem import Problem
from graphbounds.sdp.sdpa import write_sdpa
from graphbounds.solve.question import Question
from graphbounds.solve.scheduler import Hooks, Scheduler
from graphbounds.statements import number_text
from graphbounds.system import interrupts
from graphbounds.system.files import Kind
from graphbounds.system.machine import require_memory
from graphbounds.theta.cuts import formulation
from graphbounds.theta.formulation import table_form

_BYTES_PER_ENTRY = 100

EXPORT = Kind("one that export wrote", lambda stream: re.match(rb'"\S+ bound on the \w+ number of ', stream.read(99)))


def write_relaxation(question: Question, stream: BinaryIO) -> str:
    """So that an SDPA solver's optimum is the value itself. Returns its title."""
    graph = question.graph
    if not question.options.meaning.is_semidefinite:
        raise LineError("the fractional relaxation is an LP with a row for each stable set, and cannot be written")
    if not any(question.weights):
        raise LineError("there is no vertex of positive weight, so there is no relaxation to write")
    require_memory(_BYTES_PER_ENTRY * len(graph) ** 2, f"the relaxation on {len(graph):,} vertices")
    matrix = adjacency_matrix(len(graph), graph.edges, question.flipped)
    number = number_text(question.parameter, printable(graph.name), question.complemented, question.weighted)
    title = f"the {question.options.relaxation} relaxation of {number}"
    subject = f"the complement of {graph.name}" if question.complemented else graph.name
    comment = f"{question.options.relaxation} bound on the {question.parameter} number of {subject}"
    if question.options.meaning.is_enclosed:
        problem = table_form(Relaxation(question.side.rule, matrix, question.weights))
    else:
        problem = _with_cuts(question, matrix)
    write_sdpa(problem, stream, ascii(comment)[1:-1])
    return title


def _with_cuts(question: Question, matrix: Array) -> Problem:
    """Those that a run ends with."""
    options = replace(question.options, matrices=True)
    with interrupts.deferred():
        found = (
            Scheduler(Question(question.graph, question.parameter, options), Hooks(short_search=False)).solve().matrices
        )
    if found is None:
        raise LineError("the run ended before its cuts could be had")
    if question.side.colouring:
        moments = Moments(~matrix & ~np.eye(len(matrix), dtype=bool), found.pairs)
        return formulation.for_colourings(moments, found.cuts_a, found.cuts_b)
    weights = np.array([float(weight) for weight in question.weights])
    return formulation.for_cliques(Moments(matrix, found.pairs), found.cuts_a, found.cuts_b, weights)
