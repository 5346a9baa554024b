"""Training on another device than the CPU, as far as it can be tested without one."""

import numpy as np
import pytest
import torch
from torch.overrides import TorchFunctionMode

import agents
from agents.runs.devices import checked_device
from femto_gym import InputError
from tests.agents.own_models import Messages

DEVICE = torch.device("meta")  # only its name is used, as its own tensors hold no numbers
TAKE_BOTH = ("copy_", "__getitem__", "_has_compatible_shallow_copy_type")


def leaves(value):
    if isinstance(value, list | tuple | dict):
        parts = value.values() if isinstance(value, dict) else value
        return [leaf for part in parts for leaf in leaves(part)]
    return [value]


def is_there(tensor):
    return getattr(tensor, "is_there", False)


def names_device(value):
    return isinstance(value, str | torch.device) and str(value) == "meta"


class SimulatedDevice(TorchFunctionMode):
    """Marks the tensors that were sent to the device, and refuses what a GPU would refuse."""

    products = 0

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs, name = kwargs or {}, function.__name__
        given = leaves([args, kwargs])
        tensors = [each for each in given if isinstance(each, torch.Tensor)]
        there = any(map(is_there, tensors))
        if function == torch.Tensor.device.__get__ and there:
            return DEVICE
        if name in ("_parse_to", "device"):
            return function(*args, **kwargs)
        if name == "__set__":
            args[0].is_there = there
        elif there and name not in TAKE_BOTH:
            assert name not in ("numpy", "__array__"), "numpy cannot read the device"
            assert all(is_there(each) or not each.ndim for each in tensors), f"{name} mixes devices"
        self.products += there and name == "linear"
        sent = any(map(names_device, given))
        if sent:
            args = ["cpu" if names_device(each) else each for each in args]
            kwargs = {key: "cpu" if names_device(each) else each for key, each in kwargs.items()}
        result = function(*args, **kwargs)
        if name == "cpu" or (sent and not there and any(result is each for each in tensors)):
            result = result.clone()
        if (sent or there) and name not in ("cpu", "copy_"):
            for each in leaves(result):
                if isinstance(each, torch.Tensor):
                    each.is_there = True
        return result


@pytest.fixture
def with_a_device(monkeypatch):
    class Accelerator:
        current_accelerator = staticmethod(lambda check_available: DEVICE)
        device_count = staticmethod(lambda: 1)

    monkeypatch.setattr("agents.runs.devices.accelerator", Accelerator)


def test_the_simulated_device_refuses_a_stray_tensor():
    with SimulatedDevice():
        layer = torch.nn.Linear(2, 2).to(DEVICE)
        assert layer(torch.ones(2).to(DEVICE)).cpu().detach().numpy().shape == (2,)
        with pytest.raises(AssertionError, match="mixes devices"):
            layer(torch.ones(2))
        with pytest.raises(AssertionError, match="numpy"):
            layer.weight.detach().numpy()


@pytest.mark.slow
@pytest.mark.parametrize("network", [{"width": 4}, {"model": Messages, "observation": "graph"}])
@pytest.mark.parametrize("algo", ["group-ppo", "a2c"])
def test_a_run_trains_and_resumes_on_a_device(algo, network, with_a_device, monkeypatch, tmp_path):
    monkeypatch.setattr("agents.runs.validation._MOST_NETWORKS", 2)
    monkeypatch.setattr("agents.runs.validation._ENOUGH_NETWORKS", 2)
    monkeypatch.setattr("agents.learners.rollouts.STEPS_PER_BATCH", 100)
    monkeypatch.setattr("agents.learners.group_ppo.MINIBATCHES_BY_STEP", 2)
    run = {"env": "traffic", "n_files": 10, "algo": algo, "verbose": False, **network}
    weights = []
    with SimulatedDevice() as mode:
        for device in ("cpu", "auto"):
            assert not mode.products
            agents.fit(**run, steps=1, out=tmp_path / device, device=device)
            agent = agents.fit(**run, steps=300, out=tmp_path / device, device=device, resume=True)
            weights.append(agent.policy.weights().arrays)
    assert mode.products
    for name, on_cpu in weights[0].items():
        np.testing.assert_allclose(weights[1][name], on_cpu, atol=1e-5)


def test_a_device_is_refused_if_it_is_absent_or_of_no_use(with_a_device):
    assert checked_device(torch.device("meta:0"), "ppo") == "meta:0"
    assert checked_device("auto", "es") == "cpu"
    with pytest.raises(InputError, match=r"no device meta:1 here.* finds cpu, meta, meta:0"):
        checked_device("meta:1", "ppo")
    with pytest.raises(InputError, match="es trains on the CPU alone"):
        checked_device("meta", "es")
