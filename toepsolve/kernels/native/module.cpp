#include "binding.hpp"

#ifdef HAS_WIDE_VARIANTS
#include <cpuid.h>
#endif

namespace {

#ifdef HAS_WIDE_VARIANTS
bool has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

// The variants that this processor runs, slowest first. __builtin_cpu_supports would be shorter,
// but it needs a runtime library that not every toolchain links.
const char* supported_variants() {
    unsigned eax, ebx, ecx, edx;
    if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx)) return "baseline";
    if (!has_all(ecx, bit_OSXSAVE | bit_AVX | bit_FMA)) return "baseline";
    if (!__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx)) return "baseline";

    // The operating system must also save the wide registers when it switches threads.
    constexpr unsigned kAvxRegisters = 0x06;
    unsigned saved;
    asm volatile("xgetbv" : "=a"(saved), "=d"(edx) : "c"(0));
    if (!has_all(ebx, bit_AVX2) || !has_all(saved, kAvxRegisters)) return "baseline";
#ifndef EMULATED_AVX512
    constexpr unsigned kAvx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512VL;
    constexpr unsigned kAvx512Registers = 0xe0;
    if (!has_all(ebx, kAvx512) || !has_all(saved, kAvx512Registers)) return "baseline avx2";
#endif
    return "baseline avx2 avx512";
}
#else
const char* supported_variants() { return "baseline"; }
#endif

}  // namespace

// One more expansion, so that NB_MODULE pastes the name and not the macro.
#define NAMED_MODULE(name, variable) NB_MODULE(name, variable)

NAMED_MODULE(MODULE_NAME, module) {
    module.def("supported_variants", supported_variants);
    for (auto* entry = Registration::last; entry; entry = entry->previous) entry->bind(module);
}
