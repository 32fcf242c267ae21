"""Runs the real CuPy and the unchanged CUDA kernels on a machine with no GPU. Never a back end.

CuPy, NVRTC ──▶ driver.py ──▶ machine.py ──▶ compiler.py ──▶ fibres.cpp, races.cpp
                CUDA's API    memory and     g++ builds      a kernel's threads,
                (install.py)  streams        the source      in shuffled order
"""
