"""Machine code made at run time: a small builder of LLVM vector code, and its compiler and disk cache."""
