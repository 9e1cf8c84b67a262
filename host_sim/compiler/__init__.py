"""The kernel compiler: see docs/kernels.md."""
