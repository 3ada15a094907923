// The thin layer between NumPy arrays and the kernels.
#pragma once

#include <nanobind/nanobind.h>

#include "simd.hpp"

namespace nb = nanobind;

// A C-contiguous array. Buffer<const T> is read; Buffer<T> is filled. Python's buffer protocol
// costs a fraction of nanobind's ndarray, and on small problems the arguments are the cost.
template <class T> class Buffer {
    using Element = std::remove_const_t<T>;
    Py_buffer view{};

    bool holds_elements() const {
        const char* format = view.format;
        if (view.itemsize != sizeof(T)) return false;
        if (is_complex<Element>) return std::strcmp(format, "Zd") == 0;
        const char* codes = std::is_floating_point_v<Element> ? "d"
                            : std::is_signed_v<Element>       ? "bhilq"
                                                              : "?BHILQ";
        return format[0] && !format[1] && std::strchr(codes, format[0]);
    }

  public:
    Buffer() = default;
    Buffer(const Buffer&) = delete;
    ~Buffer() { PyBuffer_Release(&view); }

    bool take(PyObject* array) {
        const int access = std::is_const_v<T> ? 0 : PyBUF_WRITABLE;
        if (PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | access) == 0)
            return holds_elements();
        PyErr_Clear();
        return false;
    }
    T* data() const { return static_cast<T*>(view.buf); }
    Index size() const { return view.len / Index(sizeof(T)); }
    int ndim() const { return view.ndim; }
    Index shape(int axis) const { return axis < view.ndim ? view.shape[axis] : 1; }
};

template <class T> struct nanobind::detail::type_caster<Buffer<T>> {
    static constexpr auto Name = const_name("numpy.ndarray");
    template <class> using Cast = const Buffer<T>&;
    template <class> static constexpr bool can_cast() { return true; }
    Buffer<T> value;

    template <class Flags> bool from_python(handle source, Flags, cleanup_list*) noexcept {
        return value.take(source.ptr());
    }
    explicit operator const Buffer<T>&() { return value; }
};

template <class T> Index length(const Buffer<T>& array) { return Index(array.size()); }
template <class T> Index extent(const Buffer<T>& array, int axis) {
    return Index(array.shape(axis));
}

// An array of another type or layout is refused: a converted copy would swallow the output.
template <class Returned, class... Arguments>
void define(nb::module_& module, const char* name, Returned (*kernel)(Arguments...)) {
    module.def(name, kernel, ((void)sizeof(Arguments), nb::arg().noconvert())...,
               nb::call_guard<nb::gil_scoped_release>());
}

// Each source file registers its own kernels; the module walks the list when it loads.
struct Registration {
    static inline const Registration* last = nullptr;
    const Registration* previous;
    void (*bind)(nb::module_&);
    explicit Registration(void (*binder)(nb::module_&)) : previous(last), bind(binder) {
        last = this;
    }
};

#define KERNEL(name) \
    const Registration register_##name([](nb::module_& module) { define(module, #name, name); })

#define REAL_AND_COMPLEX_KERNEL(name)                               \
    const Registration register_##name([](nb::module_& module) {    \
        define(module, #name, name<double>);                        \
        define(module, #name, name<Complex>);                       \
    })
