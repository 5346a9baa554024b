"""The envs' ids, and their short names."""

from femto_gym.checks import one_of

OFFLINE, ONLINE, OUTAGE = "FemtoAssoc-v0", "FemtoAssocOnline-v0", "FemtoAssocOutage-v0"
MOBILE = "FemtoAssocMobile-v0"
ENV_IDS = (OFFLINE, ONLINE, OUTAGE, MOBILE)
_BY_NAME = {"offline": OFFLINE, "online": ONLINE, "outage": OUTAGE, "mobile": MOBILE}


def full_env_id(name: str) -> str:
    """From a short name, or from the id itself."""
    return _BY_NAME.get(one_of("env", name, (*_BY_NAME, *ENV_IDS)), name)


def short_env_name(env_id: str) -> str:
    return next(name for name, full in _BY_NAME.items() if full == env_id)
