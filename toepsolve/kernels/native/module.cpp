#include "binding.hpp"

namespace {

// The variants that were built and that this processor runs, slowest first.
const char* supported_variants() {
#ifdef HAS_WIDE_VARIANTS
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
#ifdef EMULATED_AVX512
        const bool avx512 = true;
#else
        const bool avx512 = __builtin_cpu_supports("avx512f") &&
                            __builtin_cpu_supports("avx512dq") &&
                            __builtin_cpu_supports("avx512vl");
#endif
        return avx512 ? "baseline avx2 avx512" : "baseline avx2";
    }
#endif
    return "baseline";
}

}  // namespace

// One more expansion, so that NB_MODULE pastes the name and not the macro.
#define NAMED_MODULE(name, variable) NB_MODULE(name, variable)

NAMED_MODULE(MODULE_NAME, module) {
    module.def("supported_variants", supported_variants);
    for (auto* entry = Registration::last; entry; entry = entry->previous) entry->bind(module);
}
