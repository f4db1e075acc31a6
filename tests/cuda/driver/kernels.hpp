#pragma once

// What each block is told: where its input, output and scratch memory start, and how much shared memory it has.
struct TableEntry {
    unsigned starts[3], shared;
};

using Kernel = void (*)(const TableEntry* table, const double* common, const double* inputs, double* outputs,
                        double* scratch);

// Null if there is none of that name.
Kernel find_kernel(const char* name);
