"""The steps of a fit, and the warnings that each may give."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.fitting import credible_bands as bands
from hhme.fitting import mode as modes
from hhme.fitting.jobs import Jobs
from hhme.fitting.laplace import Laplace, approximate
from hhme.fitting.mcmc import GOOD_R_HAT, Chains, run_chains
from hhme.fitting.posterior import Posterior
from hhme.fitting.profile import End, profile_end
from hhme.fitting.surface import Summit
from hhme.report.data.result_data import Source
from hhme.report.fit_result import FitResult

_MOST_RESTARTS = 4
_FEWEST_EFFECTIVE_DRAWS = 40


class Options(NamedTuple):
    """The arguments of `hhme.fit` that decide its figures."""

    sample: bool
    seed: int
    starts: int
    profile: bool
    bands: int
    chains: int
    ess: float
    max_steps: int


class Fitting:
    """One fit. Its steps fill in `parameters`, and add to `warnings`."""

    def __init__(
        self, posterior: Posterior, jobs: Jobs, options: Options, progress: Callable[[float], None]
    ) -> None:
        self.posterior, self.jobs, self.options, self._progress = posterior, jobs, options, progress
        self.priors, self.keys = posterior.priors, posterior.keys
        self.parameters: dict[str, dict[str, float]] = {key: {} for key in self.keys}
        self.warnings: list[str] = []
        self.converged, self._shown = True, 0.0

    def run(self, source: Source) -> FitResult:
        posterior, options = self.posterior, self.options
        summit = self._mode() if self.keys else None
        values = np.zeros(0) if summit is None else self.priors.values(summit.point)
        at_mode = bands.Description(answer := posterior.solved(values))
        draws, described, weights = None, list[dict[str, Any]](), np.zeros(0)
        if summit is not None and (options.sample or options.bands):
            laplace = approximate(posterior, self.jobs, summit)
            draws = self._sample(laplace) if options.sample else None
            described, weights = self._band_draws(at_mode, laplace, draws)
        self._progress(1.0)
        scenario = answer.scenario
        return FitResult(
            source=source,
            scenario_at_mode=scenario.resolved()[0],
            seed=options.seed,
            parameters=self.parameters,
            log_likelihoods=tuple(at_mode.log_likelihoods),
            observations=tuple(data.observations for data in scenario.data),
            converged=self.converged,
            warnings=tuple(self.warnings),
            draws=draws,
            start_date=scenario.projection["start_date"] if scenario.has_run else None,
            classes=answer.model.population.classes,
            day_keys=posterior.day_keys,
            **bands.with_intervals(at_mode, described, weights),
        )

    def _stage(self, first: float, last: float) -> Callable[[float], None]:
        def progress(share: float) -> None:
            self._shown = max(self._shown, first + share * (last - first))
            self._progress(self._shown)

        return progress

    def _fail(self, message: str) -> None:
        self.converged = False
        self.warnings.append(message)

    def _set(self, name: str, values: Floats) -> None:
        for key, value in zip(self.keys, values.tolist(), strict=True):
            self.parameters[key][name] = value

    def _listed(self, chosen: Any) -> str:
        return ", ".join(key for key, flag in zip(self.keys, chosen, strict=True) if flag)

    def _mode(self) -> Summit:
        posterior, options, priors = self.posterior, self.options, self.priors
        points = modes.starting_points(posterior, options.starts, options.seed)
        progress = self._stage(0, 0.1 if options.sample else 0.3)
        summits, ends = modes.find_mode(posterior, self.jobs, points, progress), list[End]()
        for restarts_left in range(_MOST_RESTARTS, -1, -1):
            scanned = modes.higher_along_axes(posterior, summits[0])
            higher = [] if scanned is None else [scanned]
            if options.profile and not options.sample and not (higher and restarts_left):
                ends = self._profiles(summits[0])
                higher += [end.point for end in ends if end.how == "higher"]
            if not higher or not restarts_left:
                break
            summits += modes.find_mode(posterior, self.jobs, np.array(higher[:1]), progress)
            summits.sort(key=lambda summit: -summit.height)
        summit = summits[0]
        if higher or not summit.converged:
            self._fail(
                "the search for the mode did not converge, so these figures cannot be trusted. "
                "Try more starts, own values nearer the data, narrower priors, or a lower "
                "tolerance in [run]"
            )
        self._set_mode(summit)
        if flat := modes.unidentified(posterior, summit):
            self.warnings.append(
                f"the data cannot identify {', '.join(flat)}: other values fit them as well, so "
                "the mode and the intervals come from the priors"
            )
        elif other := modes.rival(summits):
            pairs = zip(self.keys, priors.values(other.point), strict=True)
            self.warnings.append(
                f"another mode is only {summit.height - other.height:.2g} lower in log-density, "
                f"and the intervals may miss it: {', '.join(f'{k} = {x:.4g}' for k, x in pairs)}"
            )
        if ends:
            self._set_profiles(ends, flat)
        return summit

    def _set_mode(self, summit: Summit) -> None:
        sides = modes.at_bounds(self.posterior, summit)
        self._set("mode", values := self._at_bound_or(summit.point, sides))
        for key, side, value in zip(self.keys, sides, values, strict=True):
            if side:
                self.warnings.append(
                    f"the mode of {key} is at the {'upper' if side > 0 else 'lower'} bound of its "
                    f"prior, {value:g}"
                )
        if edge := self._listed(modes.at_edges(self.posterior, summit)):
            self.warnings.append(
                f"the mode of {edge} is at the edge of the values that the model allows. Bound the "
                "prior with low and high"
            )
        if spike := self._listed(self.priors.infinite_at(values)):
            cause = f"the prior density of {spike} is infinite at that bound, so the mode"
            if self.options.sample:
                self.warnings.append(f"{cause} means little. Use the median")
            else:
                self._fail(
                    f"{cause} and its profile interval mean little. Sample the posterior, or "
                    "choose a prior whose density is finite"
                )

    def _at_bound_or(self, point: Floats, sides: Floats) -> Floats:
        low, high = self.priors.bounds.T
        return np.where(sides < 0, low, np.where(sides > 0, high, self.priors.values(point)))

    def _profiles(self, summit: Summit) -> list[End]:
        def end(at: list[Any], axis: int, side: int) -> End:
            return profile_end(self.posterior.surface, modes.as_summit(at), axis, side)

        work = [(summit, axis, side) for side in (-1, 1) for axis in range(len(self.keys))]
        return [End(*x) for x in self.jobs.map("profile", end, work, self._stage(0.3, 0.9))]

    def _set_profiles(self, ends: Sequence[End], flat: Sequence[str]) -> None:
        points = np.reshape([end.value for end in ends], (2, -1))
        how = np.reshape([end.how for end in ends], (2, -1))
        for name, side, point, own in zip(("low", "high"), (-1, 1), points, how, strict=True):
            self._set(name, self._at_bound_or(point, side * (own == "bound")))
        if unsure := self._listed(np.isin(how, ["unsure", "higher"]).any(axis=0)):
            self._fail(f"the profile of {unsure} did not converge, so its interval is not reliable")
        if edge := self._listed((how == "edge").any(axis=0)):
            self.warnings.append(
                f"the interval of {edge} ends where the model refuses the values or gives the data "
                "no chance. Bound the prior with low and high"
            )
        vague = points[1] - points[0] > 0.9 * self.priors.central_width
        if weak := self._listed(vague & ~np.isin(self.keys, flat)):
            self.warnings.append(f"the data say little of {weak}: the interval is the prior's")
        if cut := self._listed((how == "bound").any(axis=0) & ~vague):
            self.warnings.append(f"the interval of {cut} is cut at a bound of the prior")

    def _sample(self, laplace: Laplace) -> dict[str, Any]:
        options = self.options
        settings = options.chains, options.ess, options.max_steps, options.seed
        chains = run_chains(self.posterior, self.jobs, laplace, *settings, self._stage(0.1, 0.95))
        rows = chains.values.reshape(-1, len(self.keys))
        for name, share in (("median", 0.5), ("low", 0.025), ("high", 0.975)):
            self._set(name, np.quantile(rows, share, axis=0))
        self._set("ess", chains.ess)
        self._set("r_hat", chains.r_hat)
        self._judge(chains)
        # In a random order, any first few rows are a fair sample.
        order = np.random.default_rng([options.seed, 5]).permutation(len(rows))
        chain, step = np.divmod(order, chains.values.shape[1])
        columns = dict(zip(self.keys, rows[order].T, strict=True))
        densities = chains.log_densities.ravel()[order]
        return {"chain": chain, "step": step, **columns, "log_density": densities}

    def _judge(self, chains: Chains) -> None:
        poor = (chains.ess < self.options.ess) | (chains.r_hat > GOOD_R_HAT)
        if poor.any() or not np.isfinite(chains.log_densities).all():
            self._fail(
                f"the chains have not converged for {self._listed(poor) or 'any key'} in "
                f"{chains.values.shape[1]:,} steps: the lowest ESS is {chains.ess.min():.0f}, and "
                f"the highest R-hat is {chains.r_hat.max():.3f}. The draws cannot be trusted. "
                "Allow more steps, or fit fewer keys"
            )
        if chains.refused > 0.01 * chains.tried:
            self.warnings.append(
                f"the model refused {chains.refused / chains.tried:.0%} of the values that were "
                f"proposed, so the posterior leaves them out. One reason: {chains.refusal}"
            )

    def _band_draws(
        self, at_mode: bands.Description, laplace: Laplace, draws: dict[str, Any] | None
    ) -> tuple[list[dict[str, Any]], Floats]:
        count, seed, corrections = self.options.bands, self.options.seed, None
        if not count:
            return [], np.zeros(0)
        if draws is None:
            values, corrections = bands.approximate_draws(self.posterior, laplace, count, seed)
        else:
            values = np.transpose([draws[key][:count] for key in self.keys])
        progress = self._stage(self._shown, 1)
        found = bands.describe_draws(self.posterior, self.jobs, at_mode, values, seed, progress)
        described, weights = bands.weighted(found, corrections)
        effective = weights.sum() ** 2 / np.sum(weights**2) if described else 0
        if effective < _FEWEST_EFFECTIVE_DRAWS:
            self.warnings.append(
                f"the bands and the intervals of derived figures rest on only {effective:.0f} "
                "effective draws, and may be too narrow. Sample the posterior, or raise bands"
            )
        return described, weights
