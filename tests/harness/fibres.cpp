// The scheduler. Blocks, warps and lanes run in shuffled order, and each runs as far as it can
// before the next starts, so code that lacks a barrier reads what was not yet written.
#include "fibres.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <numeric>
#include <random>
#include <vector>

// swapcontext makes a system call each time, which is fifty times slower.
struct Context { void* stack; };
extern "C" void switch_context(Context* from, Context* to);
asm(".text\nswitch_context:\n"
    "push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
    "mov %rsp, (%rdi); mov (%rsi), %rsp\n"
    "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; pop %rax; jmp *%rax\n");
static void prepare(Context& context, char* stack, size_t size, void (*entry)()) {
    void** top = reinterpret_cast<void**>(stack + size);
    top[-2] = reinterpret_cast<void*>(entry);
    context.stack = top - 8;
}

namespace harness {

Place place;

namespace {

constexpr unsigned WARP = 32, MOST_THREADS = 1024;
constexpr size_t STACK = (64 << 10) + 320;  // not a power of two, or all tops share a cache set

enum State { READY, AT_WARP_OPERATION, AT_BARRIER, DONE };

struct Fibre { Context context; State state; int operation; };

Fibre fibres[MOST_THREADS];
Context scheduler;
unsigned long long offered[WARP], exchanged[WARP];
void (*current_kernel)(void**);
void** current_values;
const char* fault;
char* const stacks = static_cast<char*>(std::aligned_alloc(64, MOST_THREADS * STACK));
const char *shared_start, *shared_stop;

bool is_within(const void* pointer, const void* start, size_t size) {
    return (uintptr_t)pointer - (uintptr_t)start < size;
}

void suspend(State state) {
    Fibre& fibre = fibres[place.thread.x];
    fibre.state = state;
    switch_context(&fibre.context, &scheduler);
}

void enter() {
    current_kernel(current_values);
    suspend(DONE);
}

std::vector<unsigned> shuffled(size_t count, std::minstd_rand& random) {
    std::vector<unsigned> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    std::shuffle(numbers.begin(), numbers.end(), random);
    return numbers;
}

void run_warp(unsigned warp, std::minstd_rand& random) {
    Fibre* lanes = fibres + warp * WARP;
    while (!fault) {
        const unsigned first = random() >> 8, stride = random() >> 8 | 1;
        unsigned waiting = 0;
        for (unsigned step = 0; step < WARP; ++step) {
            const unsigned lane = (first + step * stride) % WARP;
            place.thread.x = warp * WARP + lane;
            if (lanes[lane].state == READY) switch_context(&scheduler, &lanes[lane].context);
            waiting += lanes[lane].state == AT_WARP_OPERATION;
        }
        if (waiting == 0) return;
        for (unsigned lane = 0; lane < WARP; ++lane) {
            if (waiting < WARP || lanes[lane].operation != lanes[0].operation)
                fault = "only some lanes of a warp reached a warp operation";
            lanes[lane].state = READY;
        }
        std::memcpy(exchanged, offered, sizeof offered);
        order.warp_operations[warp] = ++order.now;
        if (lanes[0].operation == SYNC_WARP) order.warp_fences[warp] = order.now;
    }
}

void run_block(unsigned threads, std::minstd_rand& random) {
    order.block_start = ++order.now;
    const unsigned warps = (threads + WARP - 1) / WARP;
    for (unsigned thread = 0; thread < warps * WARP; ++thread) {
        prepare(fibres[thread].context, stacks + thread * STACK, STACK, enter);
        fibres[thread].state = thread < threads ? READY : DONE;
    }
    while (!fault) {
        for (unsigned warp : shuffled(warps, random)) run_warp(warp, random);
        unsigned waiting = 0;
        for (unsigned thread = 0; thread < threads; ++thread) {
            waiting += fibres[thread].state == AT_BARRIER;
            fibres[thread].state = READY;
        }
        if (waiting == 0) return;
        if (waiting < threads && !fault) fault = "only some threads of a block reached a barrier";
        order.barrier = ++order.now;
    }
}

}  // namespace

void fail(const char* why) { fault = fault ? fault : why; }

bool is_shared_memory(const void* pointer) {
    return is_within(pointer, shared_start, shared_stop - shared_start);
}

bool is_device_memory(const void* pointer) {
    return !is_within(pointer, stacks, MOST_THREADS * STACK) && !is_within(pointer, &place, sizeof place)
           && !is_within(pointer, exchanged, sizeof exchanged);
}

void block_barrier() { suspend(AT_BARRIER); }

const unsigned long long* exchange(unsigned mask, unsigned long long value, int operation) {
    if (mask != ~0u) fault = "the harness knows only operations of the whole warp";
    offered[place.thread.x % WARP] = value;
    fibres[place.thread.x].operation = operation;
    suspend(AT_WARP_OPERATION);
    return exchanged;
}

const char* launch(void (*kernel)(void**), void** values, const unsigned* shape, unsigned seed,
                   char* shared, char* shared_end) {
    const unsigned threads = shape[3];
    if (threads > MOST_THREADS) return "a block may have at most 32 warps";
    std::minstd_rand random(seed);
    current_kernel = kernel;
    current_values = values;
    fault = nullptr;
    shared_start = shared, shared_stop = shared_end;
    forget_accesses();
    place = Place{{}, {}, {threads, 1, 1}, {shape[0], shape[1], shape[2]}};
    for (unsigned block : shuffled((size_t)shape[0] * shape[1] * shape[2], random)) {
        place.block = {block % shape[0], block / shape[0] % shape[1], block / shape[0] / shape[1]};
        if (shared) std::memset(shared, 0xa5, shared_end - shared);
        run_block(threads, random);
        if (fault) break;
    }
    return fault;
}

}  // namespace harness
