"""What --method, --only and --without make of the list of engines."""

from collections.abc import Callable
from typing import NamedTuple

from graphbounds.errors import InputError
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Setting
from graphbounds.kernel.portfolio import Listing, Portfolio
from graphbounds.options import MethodName, Options
from graphbounds.options.relaxations import Place
from graphbounds.solve import engines
from graphbounds.theta.published import PublishedAdal

_ADAL = Listing("adal", PublishedAdal, engines.any_kernel, dict.fromkeys((Aim.RELAXATION, Aim.NUMBER), engines.leads()))


class Method(NamedTuple):
    team: Callable[[list[Listing]], list[Listing]] = list
    """From the usual engines."""
    insisted: tuple[str, ...] = ()
    reduces: bool = True


def _with_iteration(name: str) -> Method:
    """No other engine solves a semidefinite relaxation."""
    return Method(lambda usual: [e for e in usual if e.serves != engines.SEMIDEFINITE or e.name == name], (name,))


def _published(usual: list[Listing]) -> list[Listing]:
    """One engine. The others come in only if the user goes on to ask for the number."""
    searching = [each for each in usual if Aim.NUMBER in each.roles and each.serves == tuple(Place)]
    return [*(each._replace(roles={Aim.NUMBER: each.roles[Aim.NUMBER]}) for each in searching), _ADAL]


METHODS: dict[MethodName, Method] = {
    "fast": Method(),
    "dense": _with_iteration("theta-dense"),
    "low-rank": _with_iteration("theta-low-rank"),
    "adal": Method(_published, (_ADAL.name,), reduces=False),
}


def portfolio(kernel: Kernel, setting: Setting) -> Portfolio:
    """`--only` chooses among these engines, and leaves alone those that they use within."""
    options, method = setting.options, METHODS[setting.options.method]
    team = method.team(engines.FOR_COLOURINGS if kernel.side.colouring else engines.FOR_CLIQUES)
    insisted = {*options.only, *method.insisted}
    off = {each.name for each in team if options.only and each.name not in insisted}
    return Portfolio(kernel, team, setting, off, insisted)


def require_known_engines(options: Options) -> None:
    if unknown := {*options.only, *options.without}.difference(known := engines.names()):
        raise InputError(f"no engine is called {min(unknown)!r}; there are {', '.join(known)}")
