#pragma once

#include <cstddef>
#include <cstdint>

namespace harness {

struct Dim3 { unsigned x, y, z; };
struct Place { Dim3 thread, block, block_size, grid_size; };

extern Place place;  // of the thread that is running

constexpr int SYNC_WARP = 0;  // the one warp operation that is a fence

// When things last happened that order accesses, on a clock that ticks at each of them.
struct Order { uint64_t now, block_start, barrier, warp_operations[32], warp_fences[32]; };
extern Order order;

void note_access(const void* pointer, size_t size, bool writes, bool is_atomic);
void forget_accesses();
bool is_device_memory(const void* pointer);
bool is_shared_memory(const void* pointer);
void fail(const char* why);

void block_barrier();

// Waits for the whole warp, and returns every lane's value.
const unsigned long long* exchange(unsigned mask, unsigned long long value, int operation);

// `shape` is the grid's x, y and z, then the block's size. Returns the fault, or null.
const char* launch(void (*kernel)(void**), void** values, const unsigned* shape, unsigned seed,
                   char* shared_start, char* shared_stop);

}  // namespace harness
