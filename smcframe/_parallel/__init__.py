"""Threads, executors and Dask, which give the same results in the same order."""
