//! Problems from the Bari test set, Hairer and Wanner's books and method-of-lines practice, each
//! with an independent reference value for one final component.

/// An [`Rhs`](crate::Rhs) with its exact Jacobian. The closure's `out` starts as zero, and `$number`
/// names the type of its values.
macro_rules! analytic {
    ($number:ident, $term:expr) => {
        $crate::Rhs::from_zero({
            type $number = f64;
            $term
        })
        .with_complex_steps({
            type $number = imex_core::nalgebra::Complex<f64>;
            $term
        })
    };
}

mod grids;
mod kinetics;
mod machines;
pub mod sweep;

pub use grids::{gray_scott, hodgkin_huxley, kuramoto, medakzo, weno_shock};
pub use kinetics::{e5, e5_long, hires, oregonator, pollution, robertson};
pub use machines::{beam, pleiades, ring_modulator, stick_slip, thermostat, van_der_pol};

use imex_core::{Linearity, Scheme, Solver, System, Term};

use crate::Model;

pub struct Case {
    pub name: &'static str,
    pub problem: Model,
    /// Times at which a term jumps.
    pub stops: Vec<f64>,
    /// The absolute tolerance is this times the relative one.
    pub absolute: f64,
    /// The steps of a coarse uniform mesh, where one makes sense.
    pub steps: Option<usize>,
    pub truth: Truth,
}

/// One component at the end of the span.
#[derive(Clone, Copy)]
pub struct Truth {
    pub component: usize,
    pub value: f64,
    /// How far `value` may be off.
    pub uncertainty: f64,
}

impl Case {
    fn new(name: &'static str, problem: Model, truth: Truth) -> Self {
        Self {
            name,
            problem,
            stops: Vec::new(),
            absolute: 1e-3,
            steps: None,
            truth,
        }
    }

    /// The problem with the Jacobian of a nonlinear `g` left to differences.
    pub fn differenced(&self) -> Model {
        let g = self.problem.terms().1;
        match g.linearity() {
            Linearity::Nonlinear => self.problem.clone().implicit_term(g.plain()),
            _ => self.problem.clone(),
        }
    }

    /// A solver with the case's stop times, and adaptive steps at this relative tolerance.
    pub fn solver<S: Scheme>(&self, relative: f64) -> Solver<S> {
        Solver::default()
            .stop_times(self.stops.clone())
            .tolerances(relative, self.absolute * relative)
    }
}

/// Thirteen problems, stiff and not, smooth and not.
pub fn all() -> [Case; 13] {
    [
        pollution(),
        e5(),
        e5_long(),
        pleiades(),
        medakzo(),
        kuramoto(),
        gray_scott(),
        hodgkin_huxley(),
        weno_shock(),
        stick_slip(),
        thermostat(),
        beam(),
        ring_modulator(),
    ]
}

/// The four that every stiff solver is tried on, with all of the equation implicit.
pub fn classics() -> [Case; 4] {
    [robertson(), hires(), oregonator(), van_der_pol()]
}
