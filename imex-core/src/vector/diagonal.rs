//! Products and solves with a diagonal matrix, whose `symbol` is a vector of the state's type.

use num_complex::Complex;

use super::blocks::{Block, for_blocks};
use super::combination::Terms;
use super::{State, width};
use crate::linalg::with_simd;

/// `a b`, or `a conj(b)`, of the components in two blocks.
#[inline(always)]
fn times<V: State, const W: usize>(a: Block<W>, b: Block<W>, conjugate: bool) -> Block<W> {
    if !V::COMPLEX {
        return a * b;
    }
    let signs = Block::alternate(if conjugate { [1.0, -1.0] } else { [-1.0, 1.0] });
    a * b.shuffle(|lane| lane & !1)
        + a.shuffle(|lane| lane ^ 1) * (b.shuffle(|lane| lane | 1) * signs)
}

#[inline(always)]
fn product<V: State, const W: usize>(a: Block<W>, b: Block<W>) -> Block<W> {
    times::<V, W>(a, b, false)
}

/// `a / b` of the complex numbers in two blocks.
#[inline(always)]
fn complex_quotient<const W: usize>(a: Block<W>, b: Block<W>) -> Block<W> {
    let squares = b.square();
    times::<[Complex<f64>; 1], W>(a, b, true) / (squares + squares.shuffle(|lane| lane ^ 1))
}

/// `z / (1 - gamma symbol)`.
#[inline(always)]
fn resolve<V: State, const W: usize>(z: Block<W>, gamma: f64, symbol: Block<W>) -> Block<W> {
    match V::COMPLEX {
        true => complex_quotient(z, Block::alternate([1.0, 0.0]) - symbol * gamma),
        false => z / (Block::splat(1.0) - symbol * gamma),
    }
}

/// `out = symbol y`, or the same with the matrix `transposed`.
#[inline(always)]
pub(crate) fn multiply<V: State>(out: &mut [f64], symbol: &[f64], y: &[f64], transposed: bool) {
    for_blocks!([symbol, y, out], |at, W, _| {
        times::<V, W>(Block::load(y, at), Block::load(symbol, at), transposed).store(out, at);
    });
}

/// A whole stage in one pass: `value = base + terms + gamma slope`, with `slope = symbol value`.
pub(crate) fn solve_stage<V: State>(
    [value, slope]: [&mut [f64]; 2],
    known: (&[f64], Terms<'_>),
    gamma: f64,
    symbol: &[f64],
) {
    with_simd(
        #[inline(always)]
        move |_| {
            let done = solve_blocks::<V, 16>(0, [value, slope], known, gamma, symbol);
            let done = solve_blocks::<V, 2>(done, [value, slope], known, gamma, symbol);
            solve_blocks::<V, 1>(done, [value, slope], known, gamma, symbol);
        },
    );
}

/// Solves whole blocks from `at` on, and tells how far that got.
#[inline(always)]
fn solve_blocks<V: State, const W: usize>(
    mut at: usize,
    [value, slope]: [&mut [f64]; 2],
    (base, terms): (&[f64], Terms<'_>),
    gamma: f64,
    symbol: &[f64],
) -> usize {
    while at + W <= base.len() {
        let z = Block::<W>::load(base, at) + terms.block(at);
        let symbol = Block::load(symbol, at);
        let solved = resolve::<V, W>(z, gamma, symbol);
        solved.store(value, at);
        product::<V, W>(solved, symbol).store(slope, at);
        at += W;
    }
    at
}

/// Whether `1 - gamma symbol` has a zero.
pub(crate) fn is_singular<V: State>(gamma: f64, symbol: &[f64]) -> bool {
    (symbol.chunks_exact(width::<V>()))
        .any(|parts| gamma * parts[0] == 1.0 && parts[1..].iter().all(|&im| im == 0.0))
}

/// Divides `x` by `1 - gamma symbol`, or by its transpose. For a complex `gamma`, `x` is twice as long:
/// its real part, and then its imaginary part.
pub(crate) fn solve<V: State>(
    x: &mut [f64],
    gamma: Complex<f64>,
    symbol: &[f64],
    transposed: bool,
) {
    let flip = if V::COMPLEX && transposed { -1.0 } else { 1.0 };
    if gamma.im == 0.0 {
        return for_blocks!([symbol, x], |at, W, _| {
            let symbol = Block::load(symbol, at) * Block::alternate([1.0, flip]);
            resolve::<V, W>(Block::load(x, at), gamma.re, symbol).store(x, at);
        });
    }
    let (re, im) = x.split_at_mut(symbol.len());
    for_blocks!([symbol, re, im], |at, W, _| {
        let symbol = Block::<W>::load(symbol, at) * Block::alternate([1.0, flip]);
        let (x_re, x_im) = (Block::load(re, at), Block::load(im, at));
        // The imaginary unit of gamma is not that of the state, so these are components and not parts.
        let a = Block::alternate([1.0, f64::from(!V::COMPLEX)]) - symbol * gamma.re;
        let b = symbol * gamma.im;
        let product = product::<V, W>;
        let determinant = product(a, a) + product(b, b);
        let inverse = match V::COMPLEX {
            true => complex_quotient(Block::alternate([1.0, 0.0]), determinant),
            false => Block::splat(1.0) / determinant,
        };
        let (a, b) = (product(a, inverse), product(b, inverse));
        (product(x_re, a) - product(x_im, b)).store(re, at);
        (product(x_im, a) + product(x_re, b)).store(im, at);
    });
}
