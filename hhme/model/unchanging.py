"""A projection in which nothing changes after day 0, as the direct solutions need."""

from hhme.arrays import Floats
from hhme.calibrate.start import Start
from hhme.errors import InputError
from hhme.model.projection import Projection
from hhme.stepping.tasks import solve_alone


class Unchanging:
    """Refuses whatever a solution for the `question` would have to ignore."""

    def __init__(self, projection: Projection, question: str) -> None:
        self.engine = projection.engine
        self._projection, self._question = projection, question
        self._first = projection.segments[0]
        self.parameters, self.equations = projection.engine.parameters, self._first.equations
        self._check()
        self.system = projection.engine.system(self.equations)

    def _check(self) -> None:
        projection, first, equations = self._projection, self._first, self.equations
        for control in projection.triggered:
            raise self.refusal(f"{control.label} has a trigger", ("policies", control.policy))
        for i, (label, *days) in enumerate(projection.spans):
            for verb, day in zip(("starts", "ends"), days, strict=True):
                if day is not None and day > 0:
                    raise self.refusal(f"{label} {verb} on day {day:g}", ("policies", i))
        if not all(rate.constant for rate in equations.imports):
            raise self.refusal("the imports vary", ("imports",))
        if equations.forcing_varies or equations.rates_vary:
            raise self.refusal("a control or a campaign varies from day to day", ())
        if len(projection.segments) > 1 or first.regrouping is not None:
            raise self.refusal(f"a policy, a flow or the imports change on day {first.end:g}", ())

    def refusal(self, cause: str, parameter: tuple[str | int, ...]) -> InputError:
        return InputError(
            f"{cause}, which a direct solution for {self._question} would ignore. It needs "
            "conditions that hold from day 0 on and never change. A run follows the changes, and "
            "with take_off it gives the chance of take-off as things stand",
            parameter=parameter,
        )

    @property
    def vaccinating(self) -> bool:
        """Whether a flow takes people from the compartment in which everyone starts."""
        return bool(
            (self.equations.rates.flows != self.equations.infection_free().rates.flows).any()
        )

    @property
    def susceptible_move(self) -> bool:
        """Whether a flow takes people from any susceptible compartment."""
        given, acting = self.parameters, self.equations.rates.flows.sum(axis=0) > 0
        flows = zip(given.distinct_flows, acting, strict=True)
        return any(on and flow.source in given.disease.susceptible for flow, on in flows)

    def start(self) -> Start:
        """After the campaigns of day 0, both with its cases and without them."""
        asked, base = self._projection.request, self.engine.linearisation().base
        began = Start(base, base)
        # The plain start needs no growth rate, which a population that is wholly protected lacks.
        given = asked.prevalence, asked.immunity, asked.immunity_from
        if asked.start is not None or given != (0, 0, "early_growth"):
            began = solve_alone(self._projection.start())
        without_cases = base if began.without_cases is None else began.without_cases
        return Start(self._after_jumps(began.shares), self._after_jumps(without_cases))

    def _after_jumps(self, shares: Floats) -> Floats:
        for term, _, chance in self._first.jumps:
            shares = self.system.jump(shares, term, chance)
        return shares
