//! Run-time SIMD dispatch, and the loops that the solvers share.

use multiversion::{multiversion, target::target_cfg_f};

use super::scalar::Scalar;

/// What the surrounding code was compiled for. It is a constant once inlined.
#[derive(Clone, Copy)]
pub(super) struct Cpu {
    pub has_fma: bool,
}

impl Cpu {
    pub const BASELINE: Self = Self {
        has_fma: cfg!(any(target_feature = "fma", target_arch = "aarch64")),
    };
}

/// Runs `kernel` with the best instructions at hand. Only inlined code gains, so the closure and
/// what it calls must be `#[inline(always)]`.
#[multiversion(targets("x86_64+avx+avx2+fma"))]
pub(super) fn with_simd<R>(kernel: impl FnOnce(Cpu) -> R) -> R {
    kernel(Cpu {
        has_fma: Cpu::BASELINE.has_fma || target_cfg_f!(target_feature = "fma"),
    })
}

/// Compiles `$small` once for each block size up to [`UNROLLED`], with `$size` a constant.
macro_rules! unroll_size {
    ($size:ident, $small:expr, $large:expr) => {
        unroll_size!($size, $small, $large, 1 2 3 4 5 6 7 8)
    };
    ($size:ident, $small:expr, $large:expr, $($constant:literal)*) => {
        match $size {
            $($constant => {
                let $size: usize = $constant;
                $small
            })*
            _ => $large,
        }
    };
}
pub(super) use unroll_size;

/// The largest size that [`unroll_size`] makes a constant.
pub(super) const UNROLLED: usize = 8;

/// The sum of `a[i] * b[i]`, without conjugation.
#[inline(always)]
pub(super) fn dot<T: Scalar>(a: &[T], b: &[T], cpu: Cpu) -> T {
    let (a_groups, a_rest) = a.as_chunks::<4>();
    let (b_groups, b_rest) = b[..a.len()].as_chunks::<4>();
    // Adding to minus zero changes nothing, so the compiler drops that addition.
    let mut sum = -T::ZERO;
    if !a_groups.is_empty() {
        let mut lanes = [[-T::ZERO; 4]; 2];
        for (a, b) in a_groups.iter().zip(b_groups) {
            // Two sums take turns, so that each has two steps' time for an addition.
            let [mut due, resting] = lanes;
            for lane in 0..4 {
                due[lane] = due[lane].plus_product(a[lane], b[lane], cpu);
            }
            lanes = [resting, due];
        }
        let mut total: [T; 4] = std::array::from_fn(|lane| lanes[0][lane] + lanes[1][lane]);
        if a.len() > UNROLLED {
            // Hidden, or the shape of the last sum would decide how the loop is vectorised.
            total = std::hint::black_box(total);
        }
        sum = (total[0] + total[2]) + (total[1] + total[3]);
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        sum = sum.plus_product(a, b, cpu);
    }
    sum
}

/// `out += factor * x`, over the shorter of the two.
#[inline(always)]
pub(super) fn add_multiple<T: Scalar>(out: &mut [T], factor: T, x: &[T], cpu: Cpu) {
    for (out, &x) in out.iter_mut().zip(x) {
        *out = out.plus_product(factor, x, cpu);
    }
}

/// `out += factors[0] * xs[0] + ...`, in one pass over `out`.
#[inline(always)]
pub(super) fn add_multiples<T: Scalar, const N: usize>(
    out: &mut [T],
    factors: [T; N],
    mut xs: [&[T]; N],
    cpu: Cpu,
) {
    let len = out.len();
    for x in &mut xs {
        *x = &x[..len];
    }
    let mut i = 0;
    while i < len {
        let mut sum = out[i];
        for k in 0..N {
            sum = sum.plus_product(factors[k], xs[k][i], cpu);
        }
        out[i] = sum;
        i += 1;
    }
}
