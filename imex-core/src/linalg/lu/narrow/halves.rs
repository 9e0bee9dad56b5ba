//! The loops over both halves of a band at once, for `W` diagonals a side. Their windows stay in registers.

use crate::linalg::dispatch::{Cpu, with_simd, with_simd_on};
use crate::linalg::lu::GROWTH_LIMIT;
use crate::linalg::lu::sweep::Unknowns;
use crate::linalg::pair::Pair;
use crate::linalg::scalar::Scalar;

/// Rows between two flushes of subnormal numbers.
pub(super) const STRETCH: usize = 64;

/// The widths that are compiled. A band between two is padded.
pub(super) const WIDTHS: [usize; 8] = [1, 2, 3, 4, 6, 8, 10, 12];

/// Evaluates `$body` with one of the [`WIDTHS`] as a constant.
macro_rules! for_width {
    ($width:expr, $constant:ident => $body:expr) => {
        for_width!($width, $constant => $body, 0 1 2 3 4 5 6 7)
    };
    ($width:expr, $constant:ident => $body:expr, $($index:literal)*) => {
        match $width {
            $(width if width == WIDTHS[$index] => {
                const $constant: usize = WIDTHS[$index];
                $body
            })*
            _ => unreachable!("a factor has one of the compiled widths"),
        }
    };
}
pub(super) use for_width;

/// Rows of `L` and `U` are negated, and run outwards from their unit diagonals. Each array has `W` rows of
/// zeros before the first that is meant.
pub(super) struct FactorRows<'a, P> {
    pub(super) lower: &'a mut [P],
    pub(super) inverse_pivots: &'a mut [P],
    pub(super) upper: &'a mut [P],
}

/// Tells whether that was stable. Rows from `middle` on are the middle block's, and get only their `L`.
pub(super) fn eliminate<T: Scalar, const W: usize>(
    rows: FactorRows<'_, T::Pair>,
    middle: usize,
) -> bool {
    let lower = &mut rows.lower.as_chunks_mut::<W>().0[W..];
    with_simd_on(
        rows.upper.as_chunks_mut::<W>().0,
        #[inline(always)]
        move |upper, cpu| {
            let mut is_stable = true;
            for (row, lower) in lower.iter_mut().enumerate() {
                let (above, upper) = upper[row..=row + W].split_at_mut(W);
                let (inverses, inverse) = rows.inverse_pivots[row..=row + W].split_at_mut(W);
                // The entries that the next row above changes, from the one that it removes on.
                let mut window = *lower;
                window.reverse();
                for k in 0..W {
                    let entry = window[0];
                    let entering = if k == 0 { inverse[0] } else { upper[0][k - 1] };
                    for j in 0..W {
                        let old = if j + 1 < W { window[j + 1] } else { entering };
                        window[j] = old.plus_product(entry, above[k][j], cpu);
                    }
                    lower[W - 1 - k] = entry.negated().product(inverses[k]);
                }
                if row >= middle {
                    (inverse[0], upper[0]) = (T::Pair::default(), [T::Pair::default(); W]);
                    continue;
                }
                let (inverted, mut growth) = window[0].inverse();
                for j in 0..W {
                    let entry = if j + 1 < W {
                        window[j + 1]
                    } else {
                        upper[0][j]
                    };
                    upper[0][j] = entry.negated().product(inverted);
                    growth += upper[0][j].magnitudes();
                }
                inverse[0] = inverted;
                let growth = growth.to_array();
                is_stable &= (growth[0] <= 1.0 + GROWTH_LIMIT) & (growth[1] <= 1.0 + GROWTH_LIMIT);
            }
            flush::<T>(upper[lower.len()..].as_flattened_mut());
            is_stable
        },
    )
}

/// Sweeps from the ends of `x` to its `middle` block, and leaves in that the right-hand side of its system.
pub(super) fn forward<T: Scalar, const W: usize, const TRANSPOSED: bool>(
    factor: &[T::Pair],
    mut x: impl Unknowns<T>,
    middle: &mut [T],
) {
    let factor = factor.as_chunks::<W>().0;
    with_simd_on(
        middle,
        #[inline(always)]
        move |middle, cpu| {
            let (len, last) = (x.len(), middle.len() - 1);
            let (mut x, half) = (x.part(0..len), (len - middle.len()) / 2);
            let entry =
                |rows: &[[T::Pair; W]], k: usize| rows[if TRANSPOSED { W - 1 - k } else { W }][k];
            let mut window = [T::Pair::default(); W];
            for start in (0..half).step_by(STRETCH) {
                for (i, rows) in
                    (start..half.min(start + STRETCH)).zip(factor[start..].windows(W + 1))
                {
                    let value = Pair::join([x.get(i), x.get(len - 1 - i)]);
                    let value = substitute::<T, W>(value, |k| entry(rows, k), &mut window, cpu);
                    store(&mut x, i, value);
                }
                flush::<T>(&mut window);
            }
            for (i, value) in middle.iter_mut().enumerate() {
                *value = x.get(half + i);
            }
            for (i, rows) in factor[half..].windows(W + 1).enumerate() {
                let sum =
                    substitute::<T, W>(T::Pair::default(), |k| entry(rows, k), &mut window, cpu);
                let [down, up] = sum.split();
                middle[i] += down;
                middle[last - i] += up;
            }
        },
    );
}

/// Sweeps back from the solved `middle` block.
pub(super) fn backward<T: Scalar, const W: usize, const TRANSPOSED: bool>(
    [factor, inverse_pivots]: [&[T::Pair]; 2],
    mut x: impl Unknowns<T>,
    middle: &[T],
) {
    let factor = &factor.as_chunks::<W>().0[W..];
    with_simd(
        #[inline(always)]
        move |cpu| {
            let (len, last) = (x.len(), middle.len() - 1);
            let (mut x, half) = (x.part(0..len), (len - middle.len()) / 2);
            for (i, &value) in middle.iter().enumerate() {
                x.set(half + i, value);
            }
            let mut window = [T::Pair::default(); W];
            for (i, pair) in window.iter_mut().enumerate() {
                *pair = Pair::join([middle[i], middle[last - i]]);
            }
            for start in (0..half).step_by(STRETCH).rev() {
                let count = STRETCH.min(half - start);
                let factor = &factor[start..][..count + W];
                let inverses = &inverse_pivots[start + W..][..count];
                for offset in (0..count).rev() {
                    let (i, rows) = (start + offset, &factor[offset..][..=W]);
                    let entry = |k: usize| rows[if TRANSPOSED { k + 1 } else { 0 }][k];
                    let value =
                        T::Pair::join([x.get(i), x.get(len - 1 - i)]).product(inverses[offset]);
                    store(
                        &mut x,
                        i,
                        substitute::<T, W>(value, entry, &mut window, cpu),
                    );
                }
                flush::<T>(&mut window);
            }
        },
    );
}

#[inline(always)]
fn store<T: Scalar>(x: &mut impl Unknowns<T>, index: usize, pair: T::Pair) {
    let [top, bottom] = pair.split();
    x.set(index, top);
    x.set(x.len() - 1 - index, bottom);
}

/// One step of a triangular solve. The window holds the last unknowns, newest first.
#[inline(always)]
fn substitute<T: Scalar, const W: usize>(
    mut value: T::Pair,
    row: impl Fn(usize) -> T::Pair,
    window: &mut [T::Pair; W],
    cpu: Cpu,
) -> T::Pair {
    // The newest unknown comes last, so that only one operation waits for it.
    for k in (0..W).rev() {
        value = value.plus_product(row(k), window[k], cpu);
    }
    let mut newer = value;
    for slot in window {
        (*slot, newer) = (newer, *slot);
    }
    value
}

#[inline(always)]
fn flush<T: Scalar>(pairs: &mut [T::Pair]) {
    for pair in pairs {
        let [top, bottom] = pair.split();
        *pair = Pair::join([top.flushed(), bottom.flushed()]);
    }
}
