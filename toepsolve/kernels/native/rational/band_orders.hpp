// The recursion on a rational symbol, for toeplitz/schur.cpp in doubles and extended/schur.cpp in pairs.
#pragma once

#include "binding.hpp"

// Where the orders go, from order 0. Without a third row of coefficients, backward is null.
template <class T> struct OrderRows {
    T *errors, *forward, *backward;
    explicit OrderRows(const Buffer<T>& coefficients)
        : errors(coefficients.data()), forward(errors + extent(coefficients, 1)),
          backward(extent(coefficients, 0) == 3 ? forward + extent(coefficients, 1) : nullptr) {}
};

// A window of three rows and its factor. A width of 0 stands for the conjugate of the other side.
template <class T> struct Window {
    T* rows;
    Index width;
    T* factor;
};

template <class T>
Index band_orders(Window<T> lower, Window<T> upper, OrderRows<T> found, Index start, Index stop,
                  Index size, double tolerance);

// The windows of order 0 in pairs, (sides, 2, 2, width), from fractions of that shape.
template <class T>
void windows_from_fractions(const T* fractions, Index sides, Index width, T* windows);

// Where a run in pairs leaves its factors and the sizes of its windows. Any of them may be null.
template <class T> struct PairOutputs {
    T* factors[2];
    double* sizes[2];
};

template <class T>
Index pair_orders(T* windows, Index sides, Index width, OrderRows<T> found, PairOutputs<T> outputs,
                  Index count, Index remaining, double tolerance);
