"""The engine that lowers the bound on ω, target by target, in a tree where the SDP splits and the search closes."""

import math

from graphbounds.cliques.tree import forecast
from graphbounds.cliques.tree.driver import Targets, TreeSearch
from graphbounds.cliques.tree.sdp_bounder import SdpBounder, forecast_pivots, thread_count
from graphbounds.exact import Exact
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Outlook, Setting
from graphbounds.kernel.subproblem import Decider
from graphbounds.proof.form import sdp_fits

# The cost of the last step corrects the forecast of the next, by at most this factor.
_LARGEST_CORRECTION = 30
# A target may cost this many times all effort so far. Where the time limit leaves less than a few such, it may cost
# this share of what is left.
_GROWTH, _FINAL_STRETCH, _SAFE = 4, 5, 0.8


class ForecastTargets(Targets):
    """Each is the lowest that the forecast says can be afforded, and each gets a tree of its own.

    The pivots that suit a near target make a tree twice as large for a far one, and a leaf is solved only as far as
    its own target needs. So little is lost with the old tree.
    """

    began = _last_forecast = _seconds_then = 0.0

    def cost(self, goal: Exact | float) -> float:
        """The forecast, before its correction."""
        kernel = self.driver.kernel
        value = float(kernel.bounds(kernel.side.rule.place).relaxed_upper)
        threshold = float(goal + kernel.side.integral)
        return forecast.splitting_cost(kernel.bits, value, threshold, float(self.driver.typical_weight))

    def aim_lower(self) -> None:
        """A target from a checkpoint stands too, unless less is now asked for."""
        driver = self.driver
        upper, step, excess = driver.kernel.bounds().upper, driver.typical_weight, driver.turn.excess
        if self.target is not None and upper - excess - step <= self.target < upper:
            return
        if self.target is not None and driver.tree.value <= self.target:
            driver.replant()
            if self._last_forecast:
                ratio = (driver.spent - self.began) / self._last_forecast
                self.correction = min(max(ratio, 1 / _LARGEST_CORRECTION), _LARGEST_CORRECTION)
        allowed, target, enough = self._allowance(), upper - step, max(driver.kernel.clique_weight, upper - excess)
        while target > enough and self.correction * self.cost(target - step) <= allowed:
            target -= step
        self.target, self._last_forecast = target, self.cost(target)
        self.began, self._seconds_then = driver.spent, driver.turn.allowance()[0]

    def _allowance(self) -> float:
        if not self._last_forecast:
            return 0
        spent, seconds = self.driver.spent, self.driver.turn.allowance()[0]
        in_time = _SAFE * seconds * (spent - self.began) / max(self._seconds_then - seconds, 1e-6)
        is_last = self.driver.turn.excess < math.inf or in_time < _FINAL_STRETCH * _GROWTH * spent
        return in_time if is_last else _GROWTH * spent


class ThetaTree(TreeSearch):
    targets: ForecastTargets

    def __init__(self, kernel: Kernel, setting: Setting, decide: Decider) -> None:
        super().__init__(kernel, setting)
        self.bounder = SdpBounder(self, decide)
        self.brancher, self.targets = forecast_pivots, ForecastTargets(self)
        self.threads = thread_count(kernel.order, setting)

    def prepare(self, aim: Aim, seconds: float) -> None:
        self.obstacle = None if sdp_fits(self.kernel.order) else "memory_limit"

    def outlook(self, cutoff: Exact, goal: Exact | float) -> Outlook:
        if self.kernel.above(self.kernel.side.rule.place) is None:
            return Outlook(math.inf)
        targets, upper, step = self.targets, self.kernel.bounds().upper, self.typical_weight
        spent = self.spent - targets.began if targets.target is not None and targets.target < upper else 0
        # Steps grow dearer, so it is measured over the way that a rival is going.
        goal = min(upper - step, goal, targets.target or upper)
        effort = max(targets.correction * targets.cost(goal) - spent, spent)
        return Outlook(effort * float(step / (upper - goal)))
