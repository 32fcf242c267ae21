#pragma once

namespace harness {

struct Dim3 { unsigned x, y, z; };
struct Place { Dim3 thread, block, block_size, grid_size; };

extern Place place;  // of the thread that is running

void block_barrier();

// Waits for the whole warp, and returns every lane's value.
const unsigned long long* exchange(unsigned mask, unsigned long long value, int operation);

// `shape` is the grid's x, y and z, then the block's size. Returns the fault, or null.
const char* launch(void (*kernel)(void**), void** values, const unsigned* shape, unsigned seed,
                   char* shared_start, char* shared_stop);

}  // namespace harness
