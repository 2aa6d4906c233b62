"""What can be made to go wrong at a far end, and putting it right. This runs in the simulators' process."""

from typing import Any

from protocols.errors import Refused
from protocols.registry import driver_for
from protocols.simulation import Simulation
from scada.demo.simulated_port import SimulatedPort

LINE_FAULTS = {"silent": "Cut the cable", "noise": "Add noise", "unplugged": "Unplug the adapter"}
DEVICE_FAULTS = {
    "silent": "Silence",
    "noise": "Add noise",
    "slow": "Slow replies",
    "late": "Late replies",
    "corrupt": "Damage replies",
}
RECOVERIES = ("normal", "restore", "reset")
"""The simulators' names for the scenario that undoes their others."""
ENDLESS = 10**9


def _simulation(end: SimulatedPort) -> Simulation:
    if end.simulation is None:
        raise Refused("No device is simulated on this port")
    return end.simulation


def _addresses(end: SimulatedPort) -> dict[str, str]:
    """By device name. A device with no number is only a holder of points, and nothing on the line stands for it."""
    driver = driver_for(end.spec.protocol)
    addresses = {device.name: driver.device_address(end.spec, device) for device in end.spec.devices}
    return {name: address for name, address in addresses.items() if address[0].isdigit()}


def _address(end: SimulatedPort, device: str) -> str:
    if (address := _addresses(end).get(device)) is None:
        raise Refused(f"{device} is not simulated")
    return address


def _delays(end: SimulatedPort) -> dict[str, float]:
    """A slow reply is in time, and a late one is not."""
    return {"slow": min(end.spec.line.timeout / 8, 0.25), "late": end.spec.line.timeout * 1.2}


def _active(end: SimulatedPort, address: str | None) -> list[str]:
    faults = _simulation(end).faults(address)
    flags = {"silent": faults.silent, "noise": faults.noise, "corrupt": faults.corrupt > 0}
    flags |= {name: faults.late == delay for name, delay in _delays(end).items()}
    return [name for name, is_on in {**flags, "unplugged": address is None and end.unplugged}.items() if is_on]


def describe(end: SimulatedPort) -> dict[str, Any]:
    scenarios = _simulation(end).simulator.scenarios
    return {
        "faults": _active(end, None),
        "scenarios": {name: label for name, label in scenarios.items() if name not in RECOVERIES},
        "devices": {
            name: {"faults": _active(end, address), "scenarios": end.happened.get(address, [])}
            for name, address in _addresses(end).items()
        },
    }


def set_fault(end: SimulatedPort, device: str | None, fault: str, active: bool) -> str:
    """Gives its label."""
    if fault not in (known := DEVICE_FAULTS if device else LINE_FAULTS):
        raise Refused(
            f"A {'device' if device else 'port'} has no fault '{fault}'", cure=f"Choose from: {', '.join(known)}."
        )
    faults = _simulation(end).faults(_address(end, device) if device else None)
    if fault == "unplugged":
        end.unplugged = active
    elif fault == "corrupt":
        faults.corrupt = ENDLESS * active
    elif delay := _delays(end).get(fault):
        faults.late = delay if active else 0.0 if faults.late == delay else faults.late
    else:
        setattr(faults, fault, active)
    return known[fault]


def trigger(end: SimulatedPort, device: str, scenario: str) -> str:
    """Gives its label."""
    simulation = _simulation(end)
    address = _address(end, device)
    with simulation.lock:
        simulation.simulator.trigger(address, scenario)
    earlier = [name for name in end.happened.get(address, []) if name != scenario]
    end.happened[address] = [] if scenario in RECOVERIES else [*earlier, scenario]
    return simulation.simulator.scenarios[scenario]


def put_right(end: SimulatedPort, device: str | None = None) -> None:
    """One device, or the line with all of its own. What an operator has done to a sound device stays done."""
    if device is None:
        for fault in LINE_FAULTS:
            set_fault(end, None, fault, False)
    for name in [device] if device else _addresses(end):
        for fault in DEVICE_FAULTS:
            set_fault(end, name, fault, False)
        if end.happened.get(_address(end, name)):
            for recovery in _simulation(end).simulator.scenarios.keys() & RECOVERIES:
                trigger(end, name, recovery)
