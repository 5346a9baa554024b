"""The built-in problems, one in each folder. docs/how-to/problem.md says how to add one."""

from femto_gym.core.registry import register
from femto_gym.problems.mobile import env as mobile_env
from femto_gym.problems.mobile.team import MovingUsers
from femto_gym.problems.offline import env as offline_env
from femto_gym.problems.offline.team import Users
from femto_gym.problems.offsets import env as offsets_env
from femto_gym.problems.offsets.team import Cells
from femto_gym.problems.online import env as online_env
from femto_gym.problems.outage import env as outage_env
from femto_gym.problems.traffic import env as traffic_env

register(offline_env.FemtoAssocEnv, offline_env.FemtoAssocVectorEnv, Users)
register(online_env.FemtoAssocOnlineEnv, online_env.FemtoAssocOnlineVectorEnv)
register(outage_env.FemtoAssocOutageEnv, outage_env.FemtoAssocOutageVectorEnv)
register(mobile_env.FemtoAssocMobileEnv, mobile_env.FemtoAssocMobileVectorEnv, MovingUsers)
register(traffic_env.FemtoAssocTrafficEnv, traffic_env.FemtoAssocTrafficVectorEnv)
register(offsets_env.FemtoAssocOffsetsEnv, offsets_env.FemtoAssocOffsetsVectorEnv, Cells)
