"""Profiles that the host is to work on are fetched here, whichever GPU holds them."""

from typing import Any

from gpuhyper.backends.protocol.correlate import Profile
from gpuhyper.core.foreign_arrays import is_on_device, on_host
from gpuhyper.core.quaternions import Quaternions, as_quaternions


def from_its_device(array: Any) -> Any:
    """Do what `on_host` does, without CuPy's opening GPU 0 in a thread that has no device."""
    if not is_on_device(array):
        return array
    from gpuhyper.backends.cuda.devices import on_device

    with on_device(array.device.id):
        return on_host(array)


def profile_on_host(profile: Profile) -> Quaternions:
    """Return checked doubles. A CuPy array still has its own type, whose products may overflow."""
    return as_quaternions(from_its_device(profile)) if is_on_device(profile) else profile
