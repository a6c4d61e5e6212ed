"""A relaxation of the whole graph, for other solvers."""

import re
from typing import BinaryIO

from graphbounds.errors import LineError, printable
from graphbounds.graph import adjacency_matrix
from graphbounds.proof.form import Relaxation
from graphbounds.result import number_text
from graphbounds.sdp.sdpa import write_sdpa
from graphbounds.solve.question import Question
from graphbounds.system.files import Kind
from graphbounds.system.machine import require_memory
from graphbounds.theta.formulation import table_form

_BYTES_PER_ENTRY = 100

EXPORT = Kind("one that export wrote", lambda stream: re.match(rb'"\S+ bound on the \w+ number of ', stream.read(99)))


def write_relaxation(question: Question, stream: BinaryIO) -> str:
    """Write it as a maximisation, so that an SDPA solver's optimum is the value itself. Returns its title."""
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
    write_sdpa(table_form(Relaxation(question.side.rule, matrix, question.weights)), stream, ascii(comment)[1:-1])
    return title
