// From the inner products of two centred clouds to their distances.

#include "matrix.cuh"

// A warp for each tile. |x|² + |y|² − 2 <x, y> has an error in proportion to |x|² + |y|², so a
// lane that finds an entry far below that sums its entries again from differences.
struct FinishDistances {
    double *entries;
    const double *source_norms, *target_norms;
    double doubtful;
    Cost cost;

    DEVICE void run() const {
        const Tile tile = Tile::of_warp(cost.m, cost.n);
        if (tile.top == cost.m) return;
        bool is_in_doubt = false;
        tile.for_each([&](int r, int k, u64 at) {
            const double size = source_norms[tile.top + r] + target_norms[tile_column(tile.first, k)];
            const double square = fma(-2.0, entries[at], size);
            is_in_doubt |= square <= doubtful * size;
            entries[at] = cost.kind == Cost::EUCLIDEAN ? sqrt(fabs(square)) : square;
        });
        if (!is_in_doubt) return;
        u32 rows[TILE_ROWS];
        double costs[TILE_ROWS][SPAN];
        tile.locate(rows);
        cost.load(rows, tile.first, costs);
        tile.for_each([&](int r, int k, u64 at) { entries[at] = costs[r][k]; });
    }
};

KERNEL(finish_distances, FinishDistances)
