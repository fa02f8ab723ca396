"""Binary particle swarm optimisation: a particle says which boxes are offered to the decoder."""

from collections.abc import Callable

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.heuristics.papers import options
from sleighpack.heuristics.papers.spaces import Placer, by_ems, pack_by
from sleighpack.running.run import Outcome, Run
from sleighpack.runtime.arrays import Floats
from sleighpack.runtime.budget import Budget

#: The paper gives no weights; these are the usual ones of Kennedy and Eberhart's binary swarm.
_INERTIA = 1.0
_PERSONAL = 2.0
_SOCIAL = 2.0
_FASTEST = 4.0


def _softmax(velocity: Floats) -> Floats:
    """Scaled so that a particle's fastest box is sure: unscaled, one box would be chosen in all."""
    return np.asarray(np.exp(velocity - velocity.max(axis=1, keepdims=True)))


#: From velocities to the chance of choosing each box.
ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "sigmoid": lambda velocity: 1 / (1 + np.exp(-velocity)),
    "softmax": _softmax,
    "relu": lambda velocity: np.maximum(velocity, 0) / _FASTEST,
}


def pso(
    problem: Problem,
    run: Run,
    activation: str = "sigmoid",
    particles: int = 100,
    iterations: int = 100,
) -> Outcome:
    """The method `pso`."""
    options.counts(1, particles=particles, iterations=iterations)
    chance = ACTIVATIONS[options.names("activation", activation, ACTIVATIONS)[0]]
    rng = np.random.default_rng(run.seed)

    def search(decoder: Placer, budget: Budget) -> None:
        shape = particles, len(decoder.worth)
        velocity = rng.uniform(-_FASTEST, _FASTEST, shape)
        personal_best = np.ones(shape)
        personal_worth = np.zeros(particles)
        personal_worth[0] = by_ems(decoder, np.arange(shape[1]))
        for _ in range(iterations):
            if budget.spent:
                break
            position = (rng.random(shape) < chance(velocity)) * 1.0
            for k, chosen in enumerate(position):
                if budget.spent:
                    break
                if (worth := by_ems(decoder, np.flatnonzero(chosen))) > personal_worth[k]:
                    personal_worth[k], personal_best[k] = worth, chosen
            pulls = (
                _PERSONAL * (personal_best - position),
                _SOCIAL * (personal_best[personal_worth.argmax()] - position),
            )
            velocity = _INERTIA * velocity + sum(rng.random(shape) * pull for pull in pulls)
            velocity = velocity.clip(-_FASTEST, _FASTEST)
        by_ems(decoder, np.flatnonzero(personal_best[personal_worth.argmax()]))

    return pack_by(problem, run, search)
