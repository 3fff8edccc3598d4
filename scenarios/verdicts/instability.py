"""Warnings that a user's own ε or step will make the run grow, each from a test on the scenario's network."""

from ..building.experiment import Experiment
from ..choices.disturbance import Growth
from ..choices.growth import NORMAL, ROUGH, growths
from ..choices.recursion import in_step
from ..choices.stable import first_rounds, scaled_residual
from ..choices.trials import complete
from ..choices.variants import has_gradient, with_step

_BLOWN_UP = 30.0


def about_own_values(experiment: Experiment, trials: bool) -> list[str]:
    """At most one warning: for ε, or else for the step. Without `trials`, only what M's eigenvalues show."""
    algorithm, epsilon = experiment.scenario.algorithm, experiment.epsilon
    if epsilon == 0:
        return ['With ε = 0 the surplus is never fed back, so the result is biased. Try algorithm.epsilon = "auto".']
    if epsilon and isinstance(algorithm.epsilon, float):
        if experiment.rule.surplus and in_step(experiment):
            if (contraction := experiment.spectrum.contraction(epsilon)) >= 1:
                return [
                    f"ε = {epsilon:g} is unstable on this graph: M has an eigenvalue of modulus {contraction:.4g}. "
                    f'algorithm.epsilon = "auto" would take {experiment.spectrum.best_epsilon:g}.'
                ]
        elif trials and (growth := _growth(with_step(experiment, 0.0))).grows:
            return [
                f"ε = {epsilon:g} is unstable on this network: a disturbance {growth.in_words()}. "
                'algorithm.epsilon = "auto" looks for one that is stable here.'
            ]
    if trials and isinstance(algorithm.step.scale, float) and algorithm.step.scale and has_gradient(experiment):
        return _about_the_step(experiment)
    return []


def _about_the_step(experiment: Experiment) -> list[str]:
    scale, remedy = experiment.steps.scale, 'algorithm.step.scale = "auto" chooses one for this problem and network.'
    if not experiment.steps.decay:
        growth = _growth(experiment)
        warning = f"A step of {scale:g} is unstable here: a disturbance {growth.in_words()}. {remedy}"
        return [warning] if growth.grows else []
    outcomes = complete(first_rounds(experiment, [scale], 40))
    return [
        f"A step of {scale:g} will make the run grow: in a trial of its first {trial.trajectory['updates'].max():,} "
        f"rounds, the residual rose to {trial.residual:.2g}. {remedy}"
        for trial in outcomes
        if scaled_residual(trial) > _BLOWN_UP
    ]


def _growth(experiment: Experiment) -> Growth:
    (growth,) = complete(growths([experiment], ROUGH))
    if growth.watched and not growth.fades:
        (growth,) = complete(growths([experiment], NORMAL))
    return growth
