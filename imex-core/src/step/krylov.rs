//! `M - gamma J` as GMRES sees it.

use nalgebra::Complex;

use super::factors::{Factors, is_complex};
use crate::error::{Error, Result};
use crate::linalg::Operator;
use crate::problem::{Context, Jacobian, Mass};
use crate::vector::State;
use crate::vector::passes::update;

pub(super) struct ShiftedOperator<'a, 'p, V> {
    pub(super) context: &'a mut Context<'p, V>,
    pub(super) jacobian: &'a mut Jacobian<V>,
    pub(super) preconditioner: &'a mut Factors<'p, V>,
    pub(super) gamma: Complex<f64>,
    pub(super) transposed: bool,
}

impl<V: State> ShiftedOperator<'_, '_, V> {
    fn product(&mut self, x: &[f64]) -> Result<V> {
        let (mut v, mut out) = (self.context.borrow_vector(), self.context.borrow_vector());
        v.values_mut().copy_from_slice(x);
        if self.transposed {
            (self.jacobian).undivided_transposed_product(self.context, &v, &mut out)?;
        } else {
            (self.jacobian).undivided_product(self.context, &v, &mut out)?;
        }
        self.context.give_back([v]);
        Ok(out)
    }

    /// Shows each part of `x` with the size of `gamma`, and the share at which algebraic unknowns count.
    fn with_mass(&mut self, x: &mut [f64], work: impl Fn(&mut Mass, &mut [f64], f64, f64)) {
        let (len, index) = (self.context.len(), self.context.model.index);
        if let Some(mass) = &mut self.context.mass {
            let gamma = self.gamma.re.hypot(self.gamma.im);
            let share = if index == 1 {
                1.0
            } else {
                mass.gauge.share(gamma)
            };
            (x.chunks_mut(len.max(1))).for_each(|part| work(mass, part, gamma, share));
        }
    }

    /// Gives a residual the units of the state. That of a transposed system has those of the adjoint already.
    pub(super) fn balance(&mut self, residual: &mut [f64]) {
        if !self.transposed {
            self.with_mass(residual, |mass, part, gamma, share| {
                mass.balance::<V>(part, gamma, share)
            });
        }
    }
}

impl<V: State> Operator for ShiftedOperator<'_, '_, V> {
    type Error = Error;

    fn apply(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let (Complex { re: a, im: b }, len) = (self.gamma, self.context.len());
        let has_mass = self.context.mass.is_some();
        if has_mass {
            let transposed = self.transposed;
            out.copy_from_slice(x);
            self.with_mass(out, |mass, part, _, _| mass.multiply::<V>(part, transposed));
        }
        let base = move |weighed: f64, x: f64| if has_mass { weighed } else { x };
        let ((re, im), (out_re, out_im)) = (x.split_at(len), out.split_at_mut(len));
        let of_re = self.product(re)?;
        if is_complex(self.gamma) {
            let of_im = self.product(im)?;
            update::<V, 3>(
                out_re,
                [re, of_re.values(), of_im.values()],
                move |weighed, [x, re, im]| base(weighed, x) - (a * re - b * im),
            );
            update::<V, 3>(
                out_im,
                [im, of_re.values(), of_im.values()],
                move |weighed, [x, re, im]| base(weighed, x) - (a * im + b * re),
            );
            self.context.give_back([of_im]);
        } else {
            update::<V, 2>(
                out_re,
                [re, of_re.values()],
                move |weighed, [x, product]| base(weighed, x) - a * product,
            );
        }
        self.context.give_back([of_re]);
        self.balance(out);
        Ok(())
    }

    fn precondition(&mut self, x: &mut [f64]) -> Result<()> {
        let (t, transposed) = (self.jacobian.point().0, self.transposed);
        if matches!(self.preconditioner, Factors::Identity) {
            self.with_mass(x, |mass, part, gamma, share| {
                mass.spread(part, gamma, share, transposed)
            });
            return Ok(());
        }
        if !transposed {
            self.with_mass(x, |mass, part, gamma, share| {
                mass.unbalance::<V>(part, gamma, share)
            });
        }
        (self.preconditioner).apply(self.context, t, self.gamma, x, transposed)
    }

    fn sum(&mut self, partial: &mut [f64]) -> Result<()> {
        self.context.sum_slice(partial)
    }
}

/// An operator whose residuals are in `units`. Its solutions are not: the preconditioner, which
/// GMRES applies on the right, converts them.
pub(super) struct InUnits<'a, O> {
    pub(super) inner: O,
    pub(super) units: Option<&'a [f64]>,
}

impl<O> InUnits<'_, O> {
    pub(super) fn to_units(&self, x: &mut [f64]) {
        self.convert(x, |x, unit| x / unit);
    }

    /// A complex vector is its real part followed by its imaginary part.
    fn convert(&self, x: &mut [f64], rule: impl Fn(f64, f64) -> f64 + Sync + Copy + 'static) {
        if let Some(units) = self.units.filter(|units| !units.is_empty()) {
            for part in x.chunks_mut(units.len()) {
                update::<Vec<f64>, 1>(part, [units], move |x, [unit]| rule(x, unit));
            }
        }
    }
}

impl<O: Operator> Operator for InUnits<'_, O> {
    type Error = O::Error;

    fn apply(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), O::Error> {
        self.inner.apply(x, out)?;
        self.to_units(out);
        Ok(())
    }

    fn precondition(&mut self, x: &mut [f64]) -> Result<(), O::Error> {
        self.convert(x, |x, unit| x * unit);
        self.inner.precondition(x)
    }

    fn sum(&mut self, partial: &mut [f64]) -> Result<(), O::Error> {
        self.inner.sum(partial)
    }
}
