"""Profiles that the host is to work on are fetched here, whichever GPU holds them."""

from gpuhyper.backends.protocol.correlate import Profile
from gpuhyper.core.foreign_arrays import is_on_device
from gpuhyper.core.quaternions import Quaternions, as_quaternions


def profile_on_host(profile: Profile) -> Quaternions:
    """Return checked doubles. A CuPy array still has its own type, whose products may overflow."""
    return as_quaternions(profile) if is_on_device(profile) else profile
