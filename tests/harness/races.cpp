// A race detector. Kernels are compiled as for ThreadSanitizer, and these hooks take its place.
//
// Two accesses to a byte race if one writes, they are not both atomic, and nothing orders them. A
// barrier orders a block's, and __syncwarp a warp's. A shuffle or a vote is no fence: it only
// shows that earlier reads are over. Nothing orders two blocks.
#include <cstddef>
#include <cstdint>
#include <memory>
#include <unordered_map>

#include "fibres.hpp"

namespace harness {

Order order;

namespace {

constexpr uintptr_t PAGE = 1024;

struct Access {
    uint64_t time : 53, is_atomic : 1, thread : 10;  // 0 is no time
};
struct History { Access write, read, other_read; };
struct Page { History bytes[PAGE]; };

std::unordered_map<uintptr_t, std::unique_ptr<Page>> pages;
struct { uintptr_t number; Page* page; } recent[64];

History& history_of(uintptr_t address) {
    const uintptr_t number = address / PAGE;
    auto& slot = recent[number % 64];
    if (slot.number != number) {
        auto& page = pages[number];
        if (!page) page = std::make_unique<Page>();
        slot = {number, page.get()};
    }
    return slot.page->bytes[address % PAGE];
}

bool is_over(Access earlier, bool is_read, bool is_shared) {
    if (!earlier.time) return true;
    if (earlier.time < order.block_start) return is_shared;  // each block has its own
    const unsigned warp = place.thread.x / 32;
    if (earlier.thread == place.thread.x || earlier.time < order.barrier) return true;
    return earlier.thread / 32 == warp
           && earlier.time < (is_read ? order.warp_operations : order.warp_fences)[warp];
}

}  // namespace

void forget_accesses() {
    pages.clear();
    for (auto& slot : recent) slot.number = 0;
}

void note_access(const void* pointer, size_t size, bool writes, bool is_atomic) {
    if (!is_device_memory(pointer)) return;
    const bool is_shared = is_shared_memory(pointer);
    const Access now{order.now, is_atomic, place.thread.x};
    for (uintptr_t address = (uintptr_t)pointer; size--; ++address) {
        History& past = history_of(address);
        bool is_safe = is_over(past.write, false, is_shared) || (is_atomic && past.write.is_atomic);
        if (writes) {
            is_safe = is_safe && is_over(past.read, true, is_shared)
                      && is_over(past.other_read, true, is_shared);
            past.write = now;
        } else {
            if (!is_over(past.read, true, is_shared) && is_over(past.other_read, true, is_shared))
                past.other_read = past.read;
            past.read = now;
        }
        if (!is_safe) fail(is_shared ? "a race in shared memory" : "a race in global memory");
    }
}

}  // namespace harness

#define HOOKS(name, size, ...)                                          \
    extern "C" void __tsan_read##name(void* at, ##__VA_ARGS__) {        \
        harness::note_access(at, size, false, false);                   \
    }                                                                   \
    extern "C" void __tsan_write##name(void* at, ##__VA_ARGS__) {       \
        harness::note_access(at, size, true, false);                    \
    }
HOOKS(1, 1) HOOKS(2, 2) HOOKS(4, 4) HOOKS(8, 8) HOOKS(16, 16) HOOKS(_range, size, size_t size)
extern "C" void __tsan_init() {}
