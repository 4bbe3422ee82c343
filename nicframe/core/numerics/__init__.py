"""Speed and repeatability of array code: compiled helpers, and the BLAS thread limit."""
