// The doubling form of the Schur recursion, for the kernels that are built on it.
#pragma once

#include "numerics/split.hpp"

// The lower window's gaps and column, and the ends of the upper one's reversed column and gaps.
template <class T> struct Windows {
    const T* rows[4];
};

// As the kernel `doubling`, with rows of count entries.
template <class T>
Index double_orders(const double* table, Windows<T> windows, bool hermitian, Index count,
                    T* coefficients, T* transfer, Split* work);
