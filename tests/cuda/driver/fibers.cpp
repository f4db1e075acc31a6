// The threads of a block. STAND_IN_ORDER is `forward`, `backward` or `shuffled`.

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "device.hpp"

Index threadIdx, blockIdx;
alignas(16) double pool[48 * 1024 / 8];

namespace {

constexpr unsigned MOST_THREADS = 1024, STACK = 64 * 1024;

#ifdef __x86_64__
// swapcontext makes a system call, and a block switches millions of times.
using Place = void*;
extern "C" void switch_to(Place* from, Place* to);
asm(R"(.text
switch_to:
    push %rbx; push %rbp; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi); mov (%rsi), %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbp; pop %rbx
    ret)");

void prepare(Place* place, char* stack, void (*start)()) {
    void** const top = (void**)(stack + STACK);
    top[-1] = nullptr, top[-2] = (void*)start, *place = top - 8;
}
#else
using Place = ucontext_t;
void switch_to(Place* from, Place* to) { swapcontext(from, to); }

void prepare(Place* place, char* stack, void (*start)()) {
    getcontext(place);
    place->uc_stack.ss_sp = stack, place->uc_stack.ss_size = STACK;
    makecontext(place, start, 0);
}
#endif

// Threads that wait for each other. One may reach the next meeting before another has left this one, so there are
// two sets of values.
struct Meeting {
    unsigned number, arrived;
    int line, votes[2];
    uint64_t values[2][32];
};

struct Fiber {
    Place place;
    const Meeting* awaited;
    unsigned number;
    bool ended;
} fibers[MOST_THREADS];

Place scheduler;
Meeting block, warps[MOST_THREADS / 32];
unsigned thread_count;
const std::function<void()>* body;

void meet(Meeting& meeting, unsigned size, int line) {
    if (meeting.arrived > 0 && meeting.line != line) misuse("threads wait at lines %d and %d", meeting.line, line);
    Fiber& fiber = fibers[threadIdx.x];
    fiber.awaited = &meeting, fiber.number = meeting.number, meeting.line = line;
    if (++meeting.arrived == size) meeting.arrived = 0, meeting.number++;
    switch_to(&fiber.place, &scheduler);
}

void start() {
    (*body)();
    fibers[threadIdx.x].ended = true;
    switch_to(&fibers[threadIdx.x].place, &scheduler);
}

// Runs a warp for as far as it gets, so that warps drift as far apart as the barriers let them.
unsigned run_warp(unsigned warp, unsigned scramble, unsigned& ended) {
    unsigned resumed = 0;
    for (unsigned before = ~0u; before != resumed;) {
        before = resumed;
        for (unsigned lane = 0; lane < 32; lane++) {
            threadIdx.x = 32 * warp + (lane ^ scramble % 32);
            Fiber& fiber = fibers[threadIdx.x];
            if (fiber.ended || (fiber.awaited && fiber.awaited->number == fiber.number)) continue;
            switch_to(&scheduler, &fiber.place);
            resumed++, ended += fiber.ended;
        }
    }
    return resumed;
}

}  // namespace

int barrier(bool vote, int line) {
    int& votes = block.votes[block.number % 2];
    votes = (block.arrived ? votes : 0) + vote;
    meet(block, thread_count, line);
    return votes;
}

const uint64_t* exchange(unsigned mask, uint64_t value, int line) {
    if (mask != ~0u) misuse("line %d exchanges among part of a warp, which is not modelled", line);
    Meeting& warp = warps[threadIdx.x / 32];
    uint64_t* const values = warp.values[warp.number % 2];
    values[threadIdx.x % 32] = value;
    meet(warp, 32, line);
    return values;
}

void run_block(unsigned index, unsigned threads, unsigned shared, const std::function<void()>& kernel) {
    static char* const stacks =
        (char*)mmap(nullptr, MOST_THREADS * STACK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    static const char order = getenv("STAND_IN_ORDER") ? *getenv("STAND_IN_ORDER") : 'f';
    static unsigned random = 1;
    if (threads % 32) misuse("a block of %u threads has a partial warp, which is not modelled", threads);
    ASAN_UNPOISON_MEMORY_REGION(pool, sizeof pool);
    std::memset(pool, 0xff, sizeof pool);
    ASAN_POISON_MEMORY_REGION((char*)pool + shared, sizeof pool - shared);
    ASAN_UNPOISON_MEMORY_REGION(stacks, threads * STACK);
    blockIdx.x = index, thread_count = threads, body = &kernel;
    for (unsigned thread = 0; thread < threads; thread++) {
        fibers[thread].awaited = nullptr, fibers[thread].ended = false;
        prepare(&fibers[thread].place, stacks + thread * STACK, start);
    }
    for (unsigned ended = 0, count = threads / 32; ended < threads;) {
        unsigned resumed = 0;
        random = random * 1664525 + 1013904223;
        for (unsigned k = 0; k < count; k++) {
            const unsigned warp = order == 'f' ? k : order == 'b' ? count - 1 - k : (k + (random >> 24)) % count;
            resumed += run_warp(warp, order == 'f' ? 0 : order == 'b' ? 31 : random >> 16, ended);
        }
        if (resumed == 0) misuse("block %u hangs: some threads never reach the line where others wait", index);
    }
}
