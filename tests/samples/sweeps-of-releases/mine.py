"""A policy and a measure of a user's own. The keys of the stored cells depend on every byte."""

from helper import SCALE

import baselines


def rule(network):
    return baselines.selfish(network)


def scaled(schedule):
    return SCALE * schedule.makespan
