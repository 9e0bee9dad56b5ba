//! The inverse, exact or not, of `M - gamma J` for one `gamma`.

use nalgebra::Complex;

use crate::error::{ErrorKind, Result};
use crate::linalg::{ComplexLu, Lu, Matrix, SmallInverse, invert_small};
use crate::problem::{Context, StageSolver};
use crate::vector::State;

/// For a complex `gamma`, a vector is its real part followed by its imaginary part.
pub(super) enum Factors<'p, V> {
    Identity,
    Real(Lu),
    /// Its owner does the multiplying.
    Inverse(Box<SmallInverse>),
    Complex(ComplexLu),
    Custom(Box<dyn StageSolver<V> + 'p>),
}

pub(super) fn is_complex(gamma: Complex<f64>) -> bool {
    gamma.im != 0.0
}

/// The real `gamma` that a caller's solver is given in place of a complex one.
fn real_stand_in(gamma: Complex<f64>) -> f64 {
    gamma.re.hypot(gamma.im).copysign(gamma.re)
}

impl<V: State> Factors<'_, V> {
    pub(super) fn lu(like: &Matrix, gamma: Complex<f64>) -> Result<Self, ErrorKind> {
        Ok(if is_complex(gamma) {
            Self::Complex(ComplexLu::new(like)?)
        } else {
            Self::Real(Lu::new(like)?)
        })
    }

    pub(super) fn factor(
        &mut self,
        context: &mut Context<'_, V>,
        (t, y): (f64, &V),
        [mass, jacobian]: [Option<&Matrix>; 2],
        gamma: Complex<f64>,
    ) -> Result<()> {
        let outcome = match (self, jacobian) {
            (Self::Real(lu), Some(jacobian)) => lu.factor(mass, gamma.re, jacobian),
            (Self::Inverse(inverse), Some(jacobian)) => {
                invert_small(mass, gamma.re, jacobian, inverse)
            }
            (Self::Complex(lu), Some(jacobian)) => lu.factor(mass, gamma, jacobian),
            (Self::Custom(solver), _) => solver
                .factor(t, y, real_stand_in(gamma))
                .map_err(ErrorKind::from),
            _ => return Ok(()),
        };
        context.stats.factorizations += 1;
        context.check(t, outcome)?;
        // No part may go on to solve with factors that failed.
        context.sum([]).map(drop)
    }

    /// Applies `(M - gamma J)^-1`, or its transpose.
    pub(super) fn apply(
        &mut self,
        context: &mut Context<'_, V>,
        t: f64,
        gamma: Complex<f64>,
        x: &mut [f64],
        transposed: bool,
    ) -> Result<()> {
        if !is_complex(gamma) {
            return self.apply_real(context, t, x, transposed);
        }
        let (re, im) = x.split_at_mut(context.len());
        match self {
            Self::Identity | Self::Real(_) | Self::Inverse(_) => {}
            Self::Complex(lu) if !transposed => lu.solve(re, im),
            Self::Complex(lu) => lu.solve_transposed(re, im),
            Self::Custom(_) => {
                // With S the real inverse, S (a + (1 - a) M S) agrees with the complex one where J
                // is zero and where it is infinite, and is within 30% for any J between.
                let a = real_stand_in(gamma) / gamma;
                let mut twice = [context.borrow_vector(), context.borrow_vector()];
                for (once, twice) in [&mut *re, &mut *im].into_iter().zip(&mut twice) {
                    self.apply_real(context, t, once, transposed)?;
                    twice.values_mut().copy_from_slice(once);
                    context.multiply_by_mass(twice.values_mut(), transposed);
                    self.apply_real(context, t, twice.values_mut(), transposed)?;
                }
                for (index, (re, im)) in re.iter_mut().zip(im).enumerate() {
                    let twice = Complex::new(twice[0].values()[index], twice[1].values()[index]);
                    Complex { re: *re, im: *im } = a * Complex::new(*re, *im) + (1.0 - a) * twice;
                }
                context.give_back(twice);
            }
        }
        Ok(())
    }

    fn apply_real(
        &mut self,
        context: &mut Context<'_, V>,
        t: f64,
        x: &mut [f64],
        transposed: bool,
    ) -> Result<()> {
        match self {
            Self::Identity | Self::Complex(_) | Self::Inverse(_) => {}
            Self::Real(lu) if transposed => lu.solve_transposed(x),
            Self::Real(lu) => lu.solve(x),
            Self::Custom(solver) => {
                let mut b = context.borrow_vector();
                b.values_mut().copy_from_slice(x);
                let outcome = if transposed {
                    solver.solve_transposed(&mut b)
                } else {
                    solver.solve(&mut b)
                };
                context.receive("a stage solver's answer", t, outcome, &mut b)?;
                x.copy_from_slice(b.values());
                context.give_back([b]);
            }
        }
        Ok(())
    }
}
