"""The cuda back end launches the kernels of kernels/, and cuFFT, with CuPy through `runtime`."""
