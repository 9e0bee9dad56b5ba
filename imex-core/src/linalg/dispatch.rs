//! Run-time SIMD dispatch.

use multiversion::{multiversion, target::target_cfg_f};

/// What the surrounding code was compiled for. It is a constant once inlined.
#[derive(Clone, Copy)]
pub(crate) struct Cpu {
    pub has_fma: bool,
}

impl Cpu {
    pub const BASELINE: Self = Self {
        has_fma: cfg!(any(target_feature = "fma", target_arch = "aarch64")),
    };
}

/// Runs `kernel` with the best instructions at hand. Only inlined code gains, so the closure and
/// what it calls must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn with_simd<R>(kernel: impl FnOnce(Cpu) -> R) -> R {
    with_simd_on(
        &mut (),
        #[inline(always)]
        |(), cpu| kernel(cpu),
    )
}

/// The same for a kernel that writes `out`, which as an argument is known to overlap nothing else.
#[multiversion(targets(
    // VBMI2 tells the processors that do not slow their clocks for AVX-512.
    "x86_64+avx+avx2+fma+avx512f+avx512dq+avx512vl+avx512vbmi2",
    "x86_64+avx+avx2+fma"
))]
pub(crate) fn with_simd_on<T: ?Sized, R>(out: &mut T, kernel: impl FnOnce(&mut T, Cpu) -> R) -> R {
    let has_fma = Cpu::BASELINE.has_fma || target_cfg_f!(target_feature = "fma");
    kernel(out, Cpu { has_fma })
}
