"""Posterior draws, by emcee's Metropolis-Hastings moves on independent chains.

Chains move in warped coordinates. Most proposals come from a multivariate t that approximates
the whole posterior, so an accepted one is nearly a fresh draw; the rest are steps of a random walk
in the same coordinates, which get a chain out of places that the t covers thinly. The t starts as
the Laplace approximation, is refitted to the chains during the warm-up, and is then held fixed.
While the chains mix slowly, the warm-up is doubled and the draws so far are discarded.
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
from hhme.fitting.proposal import Proposal

CHAINS_IN_A_BATCH = 8
GOOD_R_HAT = 1.01
STEPS_IN_A_JOB = 50
_WARM_UP_ROUNDS = 4
_SHARE_OF_JUMPS = 0.7
_EFFICIENT = 0.08  # effective draws for each draw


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
    space, proposal = laplace.warping, Proposal.straight(laplace.centre, laplace.basis)
    groups = np.array_split(np.arange(chains), math.ceil(chains / CHAINS_IN_A_BATCH))
    # Chains start further apart than the posterior is wide, so that R-hat can tell if they stick.
    wide = proposal._replace(basis=1.5 * proposal.basis)
    last = wide.draw(np.random.default_rng([seed, 1]), chains)
    rounds: list[Floats] = []
    refused, refusal, done, warm_up = 0, "", 0.0, _WARM_UP_ROUNDS

    def advance(*arguments: Any) -> tuple[Floats, int, str]:
        before = posterior.refused
        return _advance(space, *arguments), posterior.refused - before, posterior.last_refusal

    while True:
        number, kept = len(rounds), (len(rounds) - _WARM_UP_ROUNDS) * STEPS_IN_A_JOB
        steps = min(STEPS_IN_A_JOB, most_steps - kept)
        work = [(last[own], proposal, steps, [seed, 2, number, i]) for i, own in enumerate(groups)]
        answers = jobs.map("chains", advance, work)
        rounds.append(np.concatenate([np.array(answer[0]) for answer in answers]))
        last = rounds[-1][:, -1, :-1]
        if number < _WARM_UP_ROUNDS:
            proposal = _refitted(proposal, rounds)
            progress(0.2 * len(rounds) / _WARM_UP_ROUNDS)
            continue
        for _, count, reason in answers:
            refused, refusal = refused + count, reason if count else refusal
        drawn = np.concatenate(rounds[warm_up:], axis=1)
        points, heights = drawn[..., :-1], drawn[..., -1]
        ess, r_hat = diagnostics(values := space.values(points))
        share = min(ess.min() / wanted_ess, (GOOD_R_HAT - 1) / max(r_hat.max() - 1, 1e-9))
        if share >= 1 or kept + steps >= most_steps:
            densities = heights - space.log_jacobian(points)
            return Chains(values, densities, ess, r_hat, heights.size, refused, refusal)
        progress(0.2 + 0.8 * (done := max(done, share, (kept + steps) / most_steps)))
        slow = ess.min() < _EFFICIENT * heights.size and share < 0.4
        if slow and len(rounds) == 2 * warm_up and 3 * len(rounds) * STEPS_IN_A_JOB < most_steps:
            proposal, warm_up, refused = _refitted(proposal, rounds), len(rounds), 0


def _refitted(proposal: Proposal, rounds: list[Floats]) -> Proposal:
    """To all but the first fifth of the steps so far."""
    points = np.concatenate(rounds, axis=1)[:, len(rounds) * STEPS_IN_A_JOB // 5 :, :-1]
    return proposal.refitted(points.reshape(-1, points.shape[2]))


def _advance(
    space: Warping, start: list[Any], given: list[Any], steps: int, seed: list[int]
) -> Floats:
    """By chain and step: the point, and then its log-density."""
    import emcee

    proposal, points = Proposal(*map(np.array, given)), np.array(start)
    count, n = points.shape

    def jump(old: Floats, random: Any) -> tuple[Floats, Floats]:
        new = proposal.draw(random, count)
        return new, proposal.log_density(old) - proposal.log_density(new)

    def walk(old: Floats, random: Any) -> tuple[Floats, Floats]:
        # The longest scale is the best for a normal density (Gelman, Roberts and Gilks, 1996).
        # Shorter ones let a chain move where a ridge has turned away from the proposal.
        scales = 2.38 / math.sqrt(n) * 5 ** -random.uniform(size=(count, 1))
        step = scales * random.standard_normal(old.shape)
        return proposal.points(proposal.standard(old) + step), np.zeros(count)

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
