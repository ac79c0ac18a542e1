// Every kernel, as the one module that `cargo xtask ptx` compiles.

#include "compact.cu"
#include "descent.cu"
#include "distances.cu"
#include "entries.cu"
#include "minima.cu"
#include "pairs.cu"
#include "product.cu"
#include "recursion.cu"
#include "softmin.cu"
#include "split.cu"
#include "sums.cu"
