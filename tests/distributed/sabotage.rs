//! Callbacks that go wrong on one rank, at a chosen call.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use imex_core::{CallbackError, Linearity, Matrix, State, Structure, Term};

use crate::model::Processes;

pub const MESSAGE: &str = "sabotaged at 20 °C";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Site {
    Explicit,
    Implicit,
    Jacobian,
    Product,
    TransposedProduct,
    PreconditionerMatrix,
    PreconditionerFactor,
    PreconditionerSolve,
    Event,
    Observer,
    Qoi,
    QoiGradient,
}

impl Site {
    pub const ALL: [Self; 12] = [
        Self::Explicit,
        Self::Implicit,
        Self::Jacobian,
        Self::Product,
        Self::TransposedProduct,
        Self::PreconditionerMatrix,
        Self::PreconditionerFactor,
        Self::PreconditionerSolve,
        Self::Event,
        Self::Observer,
        Self::Qoi,
        Self::QoiGradient,
    ];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Nan,
    Fatal,
    Recoverable,
    WrongSize,
    StrayEntry,
    SingularBlock,
    Cancel,
}

#[derive(Clone, Copy, Debug)]
pub struct Strike {
    pub site: Site,
    pub fault: Fault,
    pub call: usize,
    /// Whether every later call fails too.
    pub lasting: bool,
}

/// Counts the calls at each site, and spoils those that its strike names.
#[derive(Clone, Default)]
pub struct Saboteur {
    strike: Option<Strike>,
    calls: Arc<[AtomicUsize; Site::ALL.len()]>,
}

type Outcome = Result<(), CallbackError>;

impl Saboteur {
    pub fn new(strike: Option<Strike>) -> Self {
        Self {
            strike,
            ..Self::default()
        }
    }

    pub fn calls(&self, site: Site) -> usize {
        self.calls[site as usize].load(Relaxed)
    }

    pub fn all_calls(&self) -> Vec<usize> {
        self.calls.iter().map(|calls| calls.load(Relaxed)).collect()
    }

    pub fn fault(&self, site: Site) -> Option<Fault> {
        let call = self.calls[site as usize].fetch_add(1, Relaxed);
        let strike = self.strike.filter(|strike| strike.site == site)?;
        (call == strike.call || strike.lasting && call > strike.call).then_some(strike.fault)
    }

    pub fn spoil_number(&self, site: Site, value: f64) -> f64 {
        self.fault(site).map_or(value, |_| f64::NAN)
    }

    pub fn spoil_vector<V: Resize>(&self, site: Site, out: &mut V) -> Outcome {
        let fault = self.fault(site);
        match fault {
            Some(Fault::Nan) => out.values_mut()[0] = f64::NAN,
            Some(Fault::WrongSize) => *out = out.with(vec![0.0; out.values().len() + 1]),
            // What a failed call leaves behind must not reach the answer.
            Some(_) => out.values_mut().fill(7.0),
            None => {}
        }
        outcome(fault)
    }

    pub fn spoil_matrix(&self, site: Site, out: &mut Matrix) -> Outcome {
        let (fault, len) = (self.fault(site), out.dimension());
        match fault {
            Some(Fault::Nan) => out.set(0, 0, f64::NAN),
            Some(Fault::WrongSize) => *out = Matrix::zeros(len + 2, out.structure()).unwrap(),
            Some(Fault::StrayEntry) => out.set(0, len - 1, 1.0),
            // Two equal rows, so large that the identity is lost to rounding at any step size.
            Some(_) => {
                for (column, entry) in [1e100, 1e100, 0.0, 0.0].into_iter().enumerate() {
                    (0..2).for_each(|row| out.set(row, column, entry));
                }
            }
            None => {}
        }
        outcome(fault)
    }
}

pub fn outcome(fault: Option<Fault>) -> Outcome {
    match fault {
        Some(Fault::Fatal) => Err(CallbackError::new(MESSAGE)),
        Some(Fault::Recoverable) => Err(CallbackError::recoverable(MESSAGE)),
        _ => Ok(()),
    }
}

pub trait Resize: State {
    /// A state of the same kind, with any number of values.
    fn with(&self, values: Vec<f64>) -> Self;
}

impl Resize for Vec<f64> {
    fn with(&self, values: Vec<f64>) -> Self {
        values
    }
}

impl Resize for imex_core::Distributed<'_> {
    fn with(&self, values: Vec<f64>) -> Self {
        Self::new(values, self.communicator())
    }
}

/// A term that does its halo exchange, and only then goes wrong.
pub struct Sabotaged<'c> {
    pub processes: Processes<'c>,
    pub site: Site,
    pub saboteur: Saboteur,
    /// Whether it leaves to differences every derivative that it can.
    pub differenced: bool,
}

impl<V: Resize> Term<V> for Sabotaged<'_> {
    fn eval(&self, t: f64, y: &V, out: &mut V) -> Outcome {
        self.processes.eval(t, y, out)?;
        self.saboteur.spoil_vector(self.site, out)
    }

    fn structure(&self) -> Structure {
        Term::<V>::structure(&self.processes)
    }

    fn linearity(&self) -> Linearity {
        Term::<V>::linearity(&self.processes)
    }

    fn jacobian(&self, t: f64, y: &V, out: &mut Matrix) -> Option<Outcome> {
        let given = (!self.differenced).then(|| self.processes.jacobian(t, y, out))??;
        Some(given.and(self.saboteur.spoil_matrix(Site::Jacobian, out)))
    }

    fn product(&self, t: f64, y: &V, v: &V, out: &mut V) -> Option<Outcome> {
        let given = (!self.differenced).then(|| self.processes.product(t, y, v, out))??;
        Some(given.and(self.saboteur.spoil_vector(Site::Product, out)))
    }

    fn transposed_product(&self, t: f64, y: &V, v: &V, out: &mut V) -> Option<Outcome> {
        let needed = !self.differenced || Term::<V>::structure(self) == Structure::Dense;
        let given = needed.then(|| self.processes.transposed_product(t, y, v, out))??;
        Some(given.and(self.saboteur.spoil_vector(Site::TransposedProduct, out)))
    }
}
