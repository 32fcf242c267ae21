"""CuPy: launches the kernels of kernels/, and cuFFT, through `runtime`."""
