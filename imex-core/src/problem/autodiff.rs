//! Exact Jacobians by forward-mode differentiation.

use std::sync::Mutex;

use num_complex::Complex;
use num_dual::{Dual64, DualNum};

use super::term::{Linearity, Term};
use crate::error::CallbackError;
use crate::linalg::{Matrix, Structure};
use crate::vector::{State, width};

/// A term written once for any kind of number. [`Autodiff`] makes a [`Term`] of it.
pub trait GenericTerm {
    /// Writes the term at `(t, y)` to `out`, which starts as zero. Both are a state's
    /// [values](State::values), so a complex component is two of them.
    fn eval<D: DualNum<Primitive = f64> + Copy>(&self, t: f64, y: &[D], out: &mut [D]);

    /// Where the Jacobian can be nonzero. Each colour of the structure takes one evaluation.
    fn structure(&self) -> Structure {
        Structure::Dense
    }

    /// How the term depends on `y`.
    fn linearity(&self) -> Linearity {
        Linearity::Nonlinear
    }
}

/// A [`Term`] whose Jacobian, and products with it, are exact to rounding. Where dual numbers give
/// no finite derivative, as for `sqrt` and `powf` at zero, that point is differenced instead.
///
/// ```
/// use imex_core::{Autodiff, GenericTerm, Problem, Solver, num_dual::DualNum, schemes};
///
/// struct Cooling;
///
/// impl GenericTerm for Cooling {
///     fn eval<D: DualNum<Primitive = f64> + Copy>(&self, _t: f64, y: &[D], out: &mut [D]) {
///         out[0] = -y[0].powi(4) * 100.0;
///     }
/// }
///
/// let problem = Problem::new([1.0], (0.0, 1.0)).implicit_term(Autodiff::new(Cooling));
/// let solution = Solver::new(schemes::Ark436L2Sa).solve(&problem)?;
/// assert!((solution.final_state()[0] - 301_f64.cbrt().recip()).abs() < 1e-6);
/// # Ok::<(), imex_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Autodiff<T> {
    term: T,
    /// Kept between calls so that steps do not allocate.
    duals: Mutex<Vec<Dual64>>,
}

impl<T: GenericTerm> Autodiff<T> {
    /// Wraps `term`.
    pub fn new(term: T) -> Self {
        Self {
            term,
            duals: Mutex::default(),
        }
    }

    /// Calls `work` with `y` as dual numbers, and with room for the result.
    fn with_duals(&self, y: &[f64], work: impl FnOnce(&mut [Dual64], &mut [Dual64])) {
        // Another thread that shares the problem is not waited for.
        let (mut kept, mut own) = (self.duals.try_lock(), Vec::new());
        let duals = kept.as_deref_mut().unwrap_or(&mut own);
        duals.clear();
        duals.extend(y.iter().map(|&value| Dual64::from(value)));
        duals.resize(2 * y.len(), Dual64::from(0.0));
        let (input, output) = duals.split_at_mut(y.len());
        work(input, output);
    }
}

impl<T: GenericTerm + Clone> Clone for Autodiff<T> {
    fn clone(&self) -> Self {
        Self::new(self.term.clone())
    }
}

#[diagnostic::do_not_recommend]
impl<V: State, T: GenericTerm> Term<V> for Autodiff<T> {
    #[inline(always)]
    fn eval(&self, t: f64, y: &V, out: &mut V) -> Result<(), CallbackError> {
        out.values_mut().fill(0.0);
        self.term.eval(t, y.values(), out.values_mut());
        Ok(())
    }

    fn structure(&self) -> Structure {
        self.term.structure()
    }

    fn linearity(&self) -> Linearity {
        self.term.linearity()
    }

    fn jacobian(&self, t: f64, y: &V, out: &mut Matrix) -> Option<Result<(), CallbackError>> {
        self.with_duals(y.values(), |input, output| {
            for colour in 0..out.colours() {
                for part in 0..width::<V>() {
                    let seeded = |column: usize| width::<V>() * column + part;
                    out.for_each_column(colour, |column| input[seeded(column)].eps = 1.0);
                    output.fill(Dual64::from(0.0));
                    self.term.eval(t, input, output);
                    out.for_each_column(colour, |column| input[seeded(column)].eps = 0.0);
                    if V::COMPLEX {
                        out.add_colour_along(colour, [Complex::ONE, Complex::I][part], |row| {
                            Complex::new(output[2 * row].eps, output[2 * row + 1].eps)
                        });
                    } else {
                        out.set_colour(colour, |row, _| output[row].eps);
                    }
                }
            }
        });
        if !out.is_finite() {
            out.clear();
            return None;
        }
        Some(Ok(()))
    }

    fn product(&self, t: f64, y: &V, v: &V, out: &mut V) -> Option<Result<(), CallbackError>> {
        self.with_duals(y.values(), |input, output| {
            input
                .iter_mut()
                .zip(v.values())
                .for_each(|(dual, &v)| dual.eps = v);
            self.term.eval(t, input, output);
            out.values_mut()
                .iter_mut()
                .zip(output)
                .for_each(|(out, dual)| *out = dual.eps);
        });
        let finite = out.values().iter().all(|value| value.is_finite());
        finite.then_some(Ok(()))
    }
}
