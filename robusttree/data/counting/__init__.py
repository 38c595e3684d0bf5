"""From codes to counts: the kept rows, the kernels, the passes, and Dask."""
