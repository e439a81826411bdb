"""Write LLVM IR for SIMD vectors, compile it, and cache the machine code."""
