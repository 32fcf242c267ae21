"""Tell, without CuPy and without starting it, whether this machine has an NVIDIA driver."""

import os

DRIVER_FILES = (
    "/proc/driver/nvidia/version",
    "/dev/nvidiactl",
    "/dev/nvmap",  # Jetson
    "/usr/lib/wsl/lib/libcuda.so.1",
    os.path.join(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "nvcuda.dll"),
)


def has_nvidia_driver() -> bool:
    return any(map(os.path.exists, DRIVER_FILES))
