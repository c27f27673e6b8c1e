"""What all kernels are built from: JIT options and cache, vectors, bit masks and scratch."""
