"""How the results of the online env are summed up and shown."""

from baselines.problems.offline.presentation import NetworkPresentation


class OnlinePresentation(NetworkPresentation):
    """A network's presentation, in which policies are tested against an online one."""

    versus = "potential"
