"""Says why a design doesn't fit, and what would help."""

from collections.abc import Mapping

from fis_hw.devices.catalogue import DEVICES, Device
from fis_hw.synthesis.flows import RESOURCES, flow_for


def fit_problem(
    used: Mapping[str, int], device: Device, cycles: int, failure: str | None
) -> str | None:
    """None when it fits. `failure` is what the placer said, if it gave up."""
    short = [resource for resource in RESOURCES if used[resource] > getattr(device, resource)]
    if short:
        cause = "it needs " + " and ".join(
            f"{used[r]:,} {RESOURCES[r]} of {getattr(device, r):,}" for r in short
        )
    elif failure:
        held = [resource for resource in RESOURCES if getattr(device, resource)]
        short = [max(held, key=lambda r: used[r] / getattr(device, r))]
        share = used[short[0]] / getattr(device, short[0])
        cause = f"with {share:.0%} of the {RESOURCES[short[0]]} in use, {failure.rstrip('.')}"
    else:
        return None
    ways = [
        f"Generate it with --device {device.name} and no --cycles, or with --cycles above {cycles},"
        " to share more arithmetic."
    ]
    if "block_rams" in short:
        ways.append("A larger --tolerance makes the tables smaller.")
    if larger := _smallest_larger(used, device):
        ways.append(f"As it is, try --device {larger.name}.")
    return f"the core doesn't fit {device.name}: {cause}.\n" + "\n".join(ways)


def _smallest_larger(used: Mapping[str, int], device: Device) -> Device | None:
    large_enough = [
        other
        for other in DEVICES.values()
        if other.luts > device.luts
        and bool(flow_for(other).placer) == bool(flow_for(device).placer)
        and all(used[r] <= getattr(other, r) for r in RESOURCES)
    ]
    return min(large_enough, key=lambda d: (d.family != device.family, d.luts), default=None)
