"""Start a run from an earlier result, matching vertices by their labels."""

import numpy as np

from graphbounds.errors import InputError
from graphbounds.kernel.greedy import first_fit, greedy_clique
from graphbounds.result import Result
from graphbounds.solve.run import Run
from graphbounds.theta.start import adapted_start


def warm_start(run: Run, earlier: Result) -> None:
    """Only starting points carry over, never bounds, so an unrelated result can cost time but not truth."""
    if not isinstance(earlier, Result) or earlier._memory is None:
        raise InputError("warm_start must be the result of an earlier call to stability, clique or chromatic")
    if earlier._memory.rule != run.question.side.rule:
        raise InputError(
            f"warm_start is a result of another relaxation ({earlier.parameter}, {earlier.relaxation.name})"
        )
    iterates, labels = earlier._memory.iterates, run.question.graph.labels
    places = {label: (k, i) for k, (names, _) in enumerate(iterates) for i, label in enumerate(names)}
    classes = earlier.witness if earlier.parameter == "chromatic" else [earlier.witness]
    rank = {label: index for index, part in enumerate(classes) for label in part}
    for kernel, vertices in run.kernels.items():
        names = [labels[v] for v in vertices]
        order = sorted(range(len(names)), key=lambda v: rank.get(names[v], len(classes)))
        kernel.offer_clique(greedy_clique(kernel.graph, order))
        kernel.offer_cover(first_fit(kernel.graph, order))
        source, origin = np.array([places.get(name, (-1, -1)) for name in names]).T
        if kernel.iterate is None and source.max() >= 0:
            closest = int(np.bincount(source[source >= 0]).argmax())
            origin = np.where(source == closest, origin, -1)
            kernel.iterate = adapted_start(kernel.relaxation(), iterates[closest][1], origin)
