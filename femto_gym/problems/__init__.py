"""The built-in problems, one in each folder. docs/how-to/problem.md says how to add one."""

from femto_gym.core.registry import register
from femto_gym.problems.mobile import env as mobile
from femto_gym.problems.mobile.team import MovingUsers
from femto_gym.problems.offline import env as offline
from femto_gym.problems.offline.team import Users
from femto_gym.problems.offsets import env as offsets
from femto_gym.problems.offsets.team import Cells
from femto_gym.problems.online import env as online
from femto_gym.problems.outage import env as outage
from femto_gym.problems.traffic import env as traffic

register(offline.FemtoAssocEnv, offline.FemtoAssocVectorEnv, Users)
register(online.FemtoAssocOnlineEnv, online.FemtoAssocOnlineVectorEnv)
register(outage.FemtoAssocOutageEnv, outage.FemtoAssocOutageVectorEnv)
register(mobile.FemtoAssocMobileEnv, mobile.FemtoAssocMobileVectorEnv, MovingUsers)
register(traffic.FemtoAssocTrafficEnv, traffic.FemtoAssocTrafficVectorEnv)
register(offsets.FemtoAssocOffsetsEnv, offsets.FemtoAssocOffsetsVectorEnv, Cells)
