"""Runs the unchanged CUDA kernels on the CPU, behind a stand-in for CuPy. Never a back end."""
