//! The recurrence `x[i] = scale * x[i] + multiplier * x[i - 1]`, in either direction.
//!
//! A block of unknowns is first solved as if nothing came before it. The value carried in then
//! corrects all of them at once, so only one operation a block waits for the block before.

use std::ops::Range;

use nalgebra::Complex;

use crate::linalg::kernels::Cpu;
use crate::linalg::scalar::Scalar;

/// Unknowns between two flushes of a subnormal carry.
const STRETCH: usize = 128;
/// The unknowns in one SIMD register.
const LANES: usize = 4;

/// A vector to solve for in place, however it is stored.
pub(super) trait Unknowns<T> {
    fn len(&self) -> usize;
    fn part(&mut self, range: Range<usize>) -> impl Unknowns<T>;
    fn get(&self, index: usize) -> T;
    fn set(&mut self, index: usize, value: T);
    fn set_group(&mut self, start: usize, values: [T; LANES]);
}

impl<T: Copy> Unknowns<T> for &mut [T] {
    #[inline(always)]
    fn len(&self) -> usize {
        <[T]>::len(self)
    }

    #[inline(always)]
    fn part(&mut self, range: Range<usize>) -> impl Unknowns<T> {
        &mut self[range]
    }

    #[inline(always)]
    fn get(&self, index: usize) -> T {
        self[index]
    }

    #[inline(always)]
    fn set(&mut self, index: usize, value: T) {
        self[index] = value;
    }

    #[inline(always)]
    fn set_group(&mut self, start: usize, values: [T; LANES]) {
        self[start..start + LANES].copy_from_slice(&values);
    }
}

/// A complex vector with its parts apart, which suits SIMD.
pub(super) struct Split<'a> {
    pub re: &'a mut [f64],
    pub im: &'a mut [f64],
}

impl Unknowns<Complex<f64>> for Split<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.re.len()
    }

    #[inline(always)]
    fn part(&mut self, range: Range<usize>) -> impl Unknowns<Complex<f64>> {
        Split {
            re: &mut self.re[range.clone()],
            im: &mut self.im[range],
        }
    }

    #[inline(always)]
    fn get(&self, index: usize) -> Complex<f64> {
        Complex::new(self.re[index], self.im[index])
    }

    #[inline(always)]
    fn set(&mut self, index: usize, value: Complex<f64>) {
        (self.re[index], self.im[index]) = (value.re, value.im);
    }

    #[inline(always)]
    fn set_group(&mut self, start: usize, [a, b, c, d]: [Complex<f64>; LANES]) {
        self.re.set_group(start, [a.re, b.re, c.re, d.re]);
        self.im.set_group(start, [a.im, b.im, c.im, d.im]);
    }
}

/// The indices of the `count` unknowns that a sweep over `len` meets after `done` others.
#[inline(always)]
fn next<const BACKWARD: bool>(len: usize, done: usize, count: usize) -> Range<usize> {
    let start = if BACKWARD { len - done - count } else { done };
    start..start + count
}

/// Sweeps with coefficients for each unknown; only a backward sweep scales. Returns the carry.
#[inline(always)]
pub(super) fn sweep_varying<T: Scalar, const BACKWARD: bool>(
    mut x: impl Unknowns<T>,
    multipliers: &[T],
    scales: &[T],
    mut carry: T,
    cpu: Cpu,
) -> T {
    const BLOCK: usize = 4;
    let (len, mut done) = (x.len(), 0);
    while len - done >= BLOCK {
        let range = next::<BACKWARD>(len, done, BLOCK);
        let multipliers = &multipliers[range.clone()];
        let scales = if BACKWARD {
            &scales[range.clone()]
        } else {
            scales
        };
        let mut block = x.part(range);
        let (mut local, mut reach, carried) = (T::ZERO, T::ZERO, carry);
        for step in 0..BLOCK {
            let i = next::<BACKWARD>(BLOCK, step, 1).start;
            let value = if BACKWARD {
                block.get(i) * scales[i]
            } else {
                block.get(i)
            };
            (local, reach) = match step {
                0 => (value, multipliers[i]),
                _ => (
                    value.plus_product(multipliers[i], local, cpu),
                    reach * multipliers[i],
                ),
            };
            carry = local.plus_product(reach, carried, cpu);
            block.set(i, carry);
        }
        done += BLOCK;
        if done % STRETCH == 0 {
            carry = flush_rarely(carry);
        }
    }
    for done in done..len {
        let i = next::<BACKWARD>(len, done, 1).start;
        let value = if BACKWARD {
            x.get(i) * scales[i]
        } else {
            x.get(i)
        };
        carry = value.plus_product(multipliers[i], carry, cpu);
        x.set(i, carry);
    }
    carry
}

/// The barrier keeps this a branch; as a selection it would delay every block.
#[inline(always)]
fn flush_rarely<T: Scalar>(carry: T) -> T {
    std::hint::black_box(carry.flushed())
}

/// Sweeps with constant coefficients, as small matrix products. Returns the carry.
#[inline(always)]
pub(super) fn sweep_uniform<T: Scalar, const BACKWARD: bool>(
    mut x: impl Unknowns<T>,
    multiplier: T,
    scale: T,
    mut carry: T,
    cpu: Cpu,
) -> T {
    const BLOCK: usize = 2 * LANES;
    let (len, mut done) = (x.len(), 0);
    if len == 0 {
        return carry;
    }
    let mut powers = [T::ONE; BLOCK + 1];
    for k in 0..BLOCK {
        powers[k + 1] = (powers[k] * multiplier).flushed();
    }
    // The response of a group to each of its own entries, to the last unknown of the group
    // before, and to that of the group before that.
    let mut response = [[T::ZERO; LANES]; LANES + 2];
    for step in 0..LANES {
        let lane = next::<BACKWARD>(LANES, step, 1).start;
        for source in 0..=step {
            response[source][lane] = powers[step - source] * scale;
        }
        response[LANES][lane] = powers[step + 1];
        response[LANES + 1][lane] = powers[step + 1 + LANES];
    }
    // Opaque, so that the compiler treats all lanes alike.
    let response = std::hint::black_box(response);
    let last = next::<BACKWARD>(LANES, LANES - 1, 1).start;
    while len - done >= BLOCK {
        let mut block = x.part(next::<BACKWARD>(len, done, BLOCK));
        let mut groups = [[T::ZERO; LANES]; 2];
        for (index, group) in groups.iter_mut().enumerate() {
            for (source, response) in response[..LANES].iter().enumerate() {
                let value = block.get(next::<BACKWARD>(BLOCK, index * LANES + source, 1).start);
                for lane in 0..LANES {
                    group[lane] = match source {
                        0 => response[lane] * value,
                        _ => group[lane].plus_product(response[lane], value, cpu),
                    };
                }
            }
        }
        let [mut near, mut far] = groups;
        let handed_on = near[last];
        for lane in 0..LANES {
            far[lane] = far[lane]
                .plus_product(response[LANES][lane], handed_on, cpu)
                .plus_product(response[LANES + 1][lane], carry, cpu);
            near[lane] = near[lane].plus_product(response[LANES][lane], carry, cpu);
        }
        for (index, group) in [near, far].into_iter().enumerate() {
            block.set_group(next::<BACKWARD>(BLOCK, index * LANES, LANES).start, group);
        }
        carry = far[last];
        done += BLOCK;
        if done % STRETCH == 0 {
            carry = flush_rarely(carry);
        }
    }
    for done in done..len {
        let i = next::<BACKWARD>(len, done, 1).start;
        carry = (x.get(i) * scale).plus_product(multiplier, carry, cpu);
        x.set(i, carry);
    }
    carry
}
