//! The loops that the workloads share.

/// Runs `rule(y, out)` compiled for AVX2 where there is that. No solver can inline it, so all of them run the
/// same machine code.
#[inline(never)]
pub fn wide(y: &[f64], out: &mut [f64], rule: impl FnOnce(&[f64], &mut [f64])) {
    #[multiversion::multiversion(targets("x86_64+avx+avx2"))]
    fn run(y: &[f64], out: &mut [f64], rule: impl FnOnce(&[f64], &mut [f64])) {
        rule(y, out);
    }
    run(y, out, rule);
}

/// Sets `out[i] = stencil(y[i - 1], y[i], y[i + 1])`, with zero beyond both ends.
pub fn map_three_points(y: &[f64], out: &mut [f64], stencil: impl Fn(f64, f64, f64) -> f64 + Copy) {
    let last = y.len() - 1;
    out[0] = stencil(0.0, y[0], y[1]);
    out[last] = stencil(y[last - 1], y[last], 0.0);
    wide(
        y,
        &mut out[1..last],
        #[inline(always)]
        move |y, out| {
            for (out, near) in out.iter_mut().zip(y.windows(3)) {
                *out = stencil(near[0], near[1], near[2]);
            }
        },
    );
}

/// Zeroes the rates at both end points, and returns the rest.
#[inline(always)]
pub fn hold_ends<const SPECIES: usize>(rates: &mut [f64]) -> &mut [f64] {
    let last = rates.len() - SPECIES;
    rates[..SPECIES].fill(0.0);
    rates[last..].fill(0.0);
    &mut rates[SPECIES..last]
}

/// Central differences for interleaved species. `rate` is their speed over twice the spacing.
pub fn drift<const SPECIES: usize>(rate: f64, y: &[f64], out: &mut [f64]) {
    wide(
        y,
        hold_ends::<SPECIES>(out),
        #[inline(always)]
        move |y, out| {
            for (out, (left, right)) in out.iter_mut().zip(y.iter().zip(&y[2 * SPECIES..])) {
                *out = rate * (left - right);
            }
        },
    );
}

#[inline]
pub fn drift_jacobian<const SPECIES: usize>(
    rate: f64,
    unknowns: usize,
    mut entry: impl FnMut(usize, usize, f64),
) {
    for row in SPECIES..unknowns - SPECIES {
        entry(row, row - SPECIES, rate);
        entry(row, row + SPECIES, -rate);
    }
}
