"""Posterior draws, by emcee's Metropolis-Hastings moves on independent chains.

Chains move in warped coordinates. Most proposals come from a multivariate t that approximates
the whole posterior, so an accepted one is nearly a fresh draw; the rest are steps of a random walk
with the same covariance, which get a chain out of places that the t covers thinly. The t starts as
the Laplace approximation, is refitted to the chains during the warm-up, and is then held fixed.
"""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.fitting.jobs import Jobs
from hhme.fitting.laplace import Laplace, Warping
from hhme.fitting.posterior import Posterior

CHAINS_IN_A_BATCH = 8
GOOD_R_HAT = 1.01
STEPS_IN_A_JOB = 50
_DEGREES = 7
_WARM_UP_ROUNDS = 4
_SHARE_OF_JUMPS = 0.75


class Proposal(NamedTuple):
    """A multivariate t. The columns of `basis` are its scales."""

    centre: Floats
    basis: Floats

    def draw(self, random: Any, count: int) -> Floats:
        normal = random.standard_normal((count, len(self.centre)))
        stretch = np.sqrt(_DEGREES / random.chisquare(_DEGREES, count))
        return self.centre + stretch[:, None] * normal @ self.basis.T

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        squares = (np.linalg.solve(self.basis, (points - self.centre).T) ** 2).sum(axis=0)
        return -(_DEGREES + len(self.centre)) / 2 * np.log1p(squares / _DEGREES)

    def refitted(self, points: Floats) -> "Proposal":
        """To the points of chains, as far as the number of distinct ones can be trusted."""
        distinct = len(np.unique(points, axis=0))
        trust = distinct / (distinct + 10 * len(self.centre))
        white = np.linalg.solve(self.basis, (points - self.centre).T)
        covariance = trust * np.atleast_2d(np.cov(white)) + (1 - trust) * np.eye(len(white))
        centre = self.centre + trust * self.basis @ white.mean(axis=1)
        return Proposal(centre, self.basis @ np.linalg.cholesky(covariance))


class Chains(NamedTuple):
    """`values` is by chain, step and key. `refused` of the `tried` sets could not be solved."""

    values: Floats
    log_densities: Floats
    ess: Floats
    r_hat: Floats
    tried: int
    refused: int
    refusal: str


def run_chains(
    posterior: Posterior,
    jobs: Jobs,
    laplace: Laplace,
    chains: int,
    wanted_ess: float,
    most_steps: int,
    seed: int,
    progress: Callable[[float], None],
) -> Chains:
    """Sample until every key has the effective sample size and a good R-hat, or `most_steps`."""
    import_module("emcee")  # here, so that each new worker need not
    space, proposal = laplace.warping, Proposal(laplace.centre, laplace.basis)
    groups = np.array_split(np.arange(chains), math.ceil(chains / CHAINS_IN_A_BATCH))
    # Chains start further apart than the posterior is wide, so that R-hat can tell if they stick.
    wide = proposal._replace(basis=1.5 * proposal.basis)
    last = wide.draw(np.random.default_rng([seed, 1]), chains)
    rounds: list[Floats] = []
    refused, refusal, done = 0, "", 0.0

    def advance(*arguments: Any) -> tuple[Floats, int, str]:
        before = posterior.refused
        return _advance(space, *arguments), posterior.refused - before, posterior.last_refusal

    while True:
        number, kept = len(rounds), (len(rounds) - _WARM_UP_ROUNDS) * STEPS_IN_A_JOB
        steps = min(STEPS_IN_A_JOB, most_steps - kept)
        work = [(last[own], *proposal, steps, [seed, 2, number, i]) for i, own in enumerate(groups)]
        answers = jobs.map("chains", advance, work)
        rounds.append(np.concatenate([np.array(answer[0]) for answer in answers]))
        last = rounds[-1][:, -1, :-1]
        if number < _WARM_UP_ROUNDS:
            recent = np.concatenate(rounds[-2:], axis=1)[:, STEPS_IN_A_JOB // 3 :, :-1]
            proposal = proposal.refitted(recent.reshape(-1, last.shape[1]))
            progress(0.2 * len(rounds) / _WARM_UP_ROUNDS)
            continue
        for _, count, reason in answers:
            refused, refusal = refused + count, reason if count else refusal
        drawn = np.concatenate(rounds[_WARM_UP_ROUNDS:], axis=1)
        points, heights = drawn[..., :-1], drawn[..., -1]
        ess, r_hat = diagnostics(values := space.values(points))
        share = min(ess.min() / wanted_ess, (GOOD_R_HAT - 1) / max(r_hat.max() - 1, 1e-9))
        if share >= 1 or kept + steps >= most_steps:
            densities = heights - space.log_jacobian(points)
            return Chains(values, densities, ess, r_hat, heights.size, refused, refusal)
        progress(0.2 + 0.8 * (done := max(done, share, (kept + steps) / most_steps)))


def _advance(
    space: Warping, start: list[Any], centre: Any, basis: Any, steps: int, seed: list[int]
) -> Floats:
    """By chain and step: the point, and then its log-density."""
    import emcee

    proposal, points = Proposal(np.array(centre), np.array(basis)), np.array(start)
    count, n = points.shape

    def jump(old: Floats, random: Any) -> tuple[Floats, Floats]:
        new = proposal.draw(random, count)
        return new, proposal.log_density(old) - proposal.log_density(new)

    def walk(old: Floats, random: Any) -> tuple[Floats, Floats]:
        # The scale that is best for a normal density (Gelman, Roberts and Gilks, 1996).
        step = 2.38 / math.sqrt(n) * random.standard_normal(old.shape) @ proposal.basis.T
        return old + step, np.zeros(count)

    moves = [
        (emcee.moves.MHMove(jump), _SHARE_OF_JUMPS),
        (emcee.moves.MHMove(walk), 1 - _SHARE_OF_JUMPS),
    ]
    sampler = emcee.EnsembleSampler(count, n, space.heights, moves=moves, vectorize=True)
    random = np.random.RandomState(np.random.MT19937(seed))
    state = emcee.State(points, random_state=random.get_state())
    # A chain that starts where the density is 0 takes the first proposal at which it is not.
    with np.errstate(invalid="ignore"):
        sampler.run_mcmc(state, steps, skip_initial_state_check=True)
    return np.dstack([sampler.get_chain(), sampler.get_log_prob()]).swapaxes(0, 1)


def diagnostics(values: Floats) -> tuple[Floats, Floats]:
    """For each key, the lesser of the bulk and tail ESS, and the rank-normalised split R-hat."""
    from arviz_stats.base import array_stats

    by_key = np.moveaxis(values, 2, 0)
    with np.errstate(all="ignore"):
        bulk = array_stats.ess(by_key, method="bulk")
        tail = array_stats.ess(by_key, method="tail", prob=(0.025, 0.975))
        r_hat = array_stats.rhat(by_key)
    return np.nan_to_num(np.minimum(bulk, tail)), np.where(np.isnan(r_hat), np.inf, r_hat)
