"""The agent from whose weights a run starts."""

from agents.agent import Agent
from agents.runs.settings import RunSettings
from agents.storage import load
from femto_gym import InputError
from femto_gym.core.registry import problem_named


def first_agent(settings: RunSettings) -> Agent | None:
    """Load the agent that `start_from` names, or return None if the run starts afresh.

    Raises:
        InputError: If its network is of another kind or size than the run's, or its features are
            not the first of the run's.
    """
    if settings.start_from is None:
        return None
    if settings.model is not None:
        return _of_same_features(load(settings.start_from, settings.model), settings)
    agent = load(settings.start_from)
    if agent.policy.architecture.kind != settings.architecture:
        raise InputError(
            f"{settings.algo} trains another kind of network than {settings.start_from}"
        )
    for name in ("width", "depth"):
        size = getattr(agent.policy_network, name)
        if size != getattr(settings, name):
            raise InputError(f"{name} must be {size} to start from {settings.start_from}")
    return _of_same_features(agent, settings)


def _of_same_features(agent: Agent, settings: RunSettings) -> Agent:
    """Return `agent`, if the run's features are its own. Our networks can take further ones."""
    problem = problem_named(agent.env_id)
    known = {
        name: value
        for name, value in agent.way_of_playing().items()
        if name in problem.model_settings
    }
    names = problem.from_arguments(known).feature_names
    ours = settings.tasks()[0].feature_names
    if (ours if settings.model else ours[: len(names)]) != names:
        raise InputError(f"{settings.start_from} sees another objective or env than this run")
    return agent
