//! The adjoint on one subinterval.
//!
//! Its equations couple all nodes through `f' + g'`, which is never formed. They are iterated on
//! with transposed products, and preconditioned by the element's diagonal form with `g'` frozen.
//! GMRES takes over where that stalls.

use super::element::{AdjointMethod, Element};
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::{Gmres, Operator};
use crate::vector::blocks::{Block, for_blocks};
use crate::vector::rows::{add, mix, row};

const MAX_ITERATIONS: usize = 60;
/// An iteration that contracts more slowly than this has stalled. It is also the rate that is assumed
/// until one is seen.
const SLOWEST_RATE: f64 = 0.2;
const MAX_GMRES_CALLS: usize = 4;
const GMRES_RESTART: usize = 40;
const GMRES_TOLERANCE: f64 = 1e-9;
/// A change of this share of `phi` is rounding.
const ROUNDING: f64 = 1e-12;
/// In an ill-conditioned solve, so may this be.
const LOOSEST_ROUNDING: f64 = 1e-5;

/// All that the iteration asks of a problem. Vectors for the nodes lie end to end.
pub(crate) trait Transposed {
    /// Whether the solves account for all of `g'`, so that the products leave it out.
    fn is_exact(&self) -> bool;

    /// `out = (f' + g')^T phi`, node by node.
    fn multiply(&mut self, phi: &[f64], out: &mut [f64]) -> Result<()>;

    /// Solves with `I - h lambda (M^-1 g')^T`, for the element's eigenvalue of this number.
    fn solve(&mut self, slot: usize, x: &mut [f64]) -> Result<()>;

    /// Drops what `phi` has of a gradient by algebraic unknowns. No iteration removes that, so extrapolating
    /// would let its rounding grow.
    fn confine(&mut self, phi: &mut [f64]);

    fn sum(&mut self, partial: &mut [f64]) -> Result<()>;
}

/// One quantity's adjoint, as it goes.
#[derive(Clone)]
pub(crate) struct Adjoint {
    /// `phi` at the end of the subinterval in hand.
    pub(crate) inflow: Vec<f64>,
    /// `phi` at the nodes, at the end and at the start, and then its last Legendre coefficient.
    pub(crate) rows: Vec<f64>,
    /// The length of the subinterval before, if `rows` are its own and can predict the next.
    pub(crate) predictor: Option<f64>,
}

impl Adjoint {
    pub(crate) fn new(element: &Element, inflow: Vec<f64>) -> Self {
        Self {
            rows: vec![0.0; (element.points() + 3) * inflow.len()],
            inflow,
            predictor: None,
        }
    }
}

/// What one solve is given.
pub(crate) struct Data<'a> {
    pub(crate) length: f64,
    /// The source at the nodes; empty if there is none.
    pub(crate) sources: &'a [f64],
    /// What `phi` will weigh at the nodes, and a change of that integral that does not matter.
    pub(crate) residuals: &'a [f64],
    pub(crate) negligible: f64,
    /// What the iteration may leave of `phi`, relatively.
    pub(crate) tolerance: f64,
    /// The states at the nodes, if that is to hold only where they give `phi` weight.
    pub(crate) states: Option<&'a [f64]>,
}

pub(crate) struct Iteration<'e> {
    element: &'e Element,
    len: usize,
    /// The products at the nodes, the inflow, and the iterate at the nodes.
    inputs: Vec<f64>,
    /// The modes, and the inflow.
    modes: Vec<f64>,
    /// What the iterate is to change by.
    change: Vec<f64>,
    weights: Vec<f64>,
    gmres: Option<Gmres>,
    pub(crate) krylov_iterations: usize,
}

impl<'e> Iteration<'e> {
    pub(crate) fn new(element: &'e Element, len: usize) -> Self {
        let rows = |count: usize| vec![0.0; count * len];
        let points = element.points();
        Self {
            element,
            len,
            inputs: rows(2 * points + 1),
            modes: rows(element.modes + 1),
            change: rows(points),
            weights: Vec::new(),
            gmres: None,
            krylov_iterations: 0,
        }
    }

    fn iterate(&mut self) -> &mut [f64] {
        &mut self.inputs[self.change.len() + self.len..]
    }

    /// Fills the rows of `adjoint`, and returns what the iteration may have left in the integral.
    pub(crate) fn solve(
        &mut self,
        terms: &mut dyn Transposed,
        adjoint: &mut Adjoint,
        data: &Data,
    ) -> Result<f64> {
        self.guess(adjoint, data.length);
        terms.confine(self.iterate());
        let (element, len, nodal) = (self.element, self.len, self.change.len());
        let points = element.points();
        let columns = if terms.is_exact() {
            points + 1
        } else {
            2 * points + 1
        };
        self.weights.clear();
        for weights in element.analyse.chunks(2 * points + 1) {
            let products = weights[..points].iter().map(|weight| weight * data.length);
            self.weights.extend(products);
            self.weights.extend(&weights[points..columns]);
        }
        let (mut changes, mut last_moved, mut stalls) = ([f64::INFINITY; 2], f64::INFINITY, 0);
        for _ in 0..MAX_ITERATIONS {
            self.find_change(terms, Some((&adjoint.inflow, data.sources)))?;
            let Update {
                change,
                size,
                moved,
                magnitude,
            } = self.measure(terms, data)?;
            if !(change + size + magnitude).is_finite() {
                return Err(ErrorKind::NotFinite {
                    what: "the adjoint",
                }
                .into());
            }
            // A stiff mode that is mostly gone after one iteration can feed a slow one in the next.
            let is_gaining = moved < SLOWEST_RATE * std::mem::replace(&mut last_moved, moved);
            let at_rounding = change <= ROUNDING * size;
            let has_stalled = change > SLOWEST_RATE * changes[0] && !(at_rounding && is_gaining);
            let rate = if changes[1].is_finite() {
                (change / changes[1]).max(0.1 * SLOWEST_RATE)
            } else {
                SLOWEST_RATE
            };
            changes = [changes[1], change];
            // Norms would not do: a stiff component has a huge residual and a tiny `phi`.
            let is_settled = moved <= data.negligible.max(ROUNDING * magnitude);
            let is_done = is_settled && (at_rounding || rate * change <= data.tolerance * size);
            let gives_up = has_stalled && (at_rounding || stalls == MAX_GMRES_CALLS);
            if has_stalled && !is_done && !gives_up {
                self.accelerate(terms)?;
                (changes, stalls) = ([f64::INFINITY; 2], stalls + 1);
            }
            add(&mut self.inputs[nodal + len..], 1.0, &self.change);
            if is_done || gives_up && change <= LOOSEST_ROUNDING * size {
                let (phi, rest) = adjoint.rows.split_at_mut(nodal);
                phi.copy_from_slice(self.iterate());
                mix(rest, &element.ends_and_tail, phi, len);
                return Ok(if is_settled { 0.0 } else { moved });
            } else if gives_up {
                break;
            }
        }
        Err(ErrorKind::AdjointFailed.into())
    }

    fn guess(&mut self, adjoint: &mut Adjoint, length: f64) {
        let (element, len, nodal) = (self.element, self.len, self.change.len());
        let ratio = adjoint.predictor.take().map(|before| length / before);
        let iterate = &mut self.inputs[nodal + len..];
        match ratio.filter(|&ratio| ratio <= 2.0 && element.kind == AdjointMethod::Discontinuous) {
            Some(ratio) => {
                self.weights.clear();
                for node in &element.nodes {
                    self.weights.extend(
                        (0..element.points()).map(|from| element.basis(from, 1.0 + ratio * node)),
                    );
                }
                mix(iterate, &self.weights, &adjoint.rows[..nodal], len);
            }
            None => iterate
                .chunks_mut(len.max(1))
                .for_each(|phi| phi.copy_from_slice(&adjoint.inflow)),
        }
    }

    /// With no inflow and sources, it applies the linear part alone.
    fn find_change(
        &mut self,
        terms: &mut dyn Transposed,
        given: Option<(&[f64], &[f64])>,
    ) -> Result<()> {
        let (len, nodal, is_exact) = (self.len, self.change.len(), terms.is_exact());
        let (products, rest) = self.inputs.split_at_mut(nodal);
        let (inflow, phi) = rest.split_at_mut(len);
        terms.multiply(phi, products)?;
        match given {
            Some((given, sources)) => {
                inflow.copy_from_slice(given);
                add(&mut products[..sources.len()], 1.0, sources);
            }
            None => inflow.fill(0.0),
        }
        // When g' is exact the modes are found outright, and otherwise as a correction.
        let (mut modes, last) = self.modes.split_at_mut(self.element.modes * len);
        if is_exact {
            last.copy_from_slice(inflow);
        }
        let read = if is_exact {
            nodal + len
        } else {
            2 * nodal + len
        };
        mix(modes, &self.weights, &self.inputs[..read], len);
        for (slot, value) in self.element.eigenvalues.iter().enumerate() {
            let mode;
            (mode, modes) = modes.split_at_mut(len * (1 + usize::from(value.im > 0.0)));
            terms.solve(slot, mode)?;
        }
        mix(&mut self.change, &self.element.synthesise, &self.modes, len);
        if is_exact {
            add(&mut self.change, -1.0, &self.inputs[nodal + len..]);
        }
        Ok(())
    }

    fn measure(&mut self, terms: &mut dyn Transposed, data: &Data) -> Result<Update> {
        let (len, phi, mut totals) = (
            self.len,
            &self.inputs[self.change.len() + self.len..],
            [0.0; 4],
        );
        // A branch in the pass would keep it from vectorising.
        let weighted = f64::from(data.states.is_some());
        for (node, weight) in self.element.weights.iter().enumerate() {
            let (change, old) = (row(&self.change, node, len), row(phi, node, len));
            let residuals = row(data.residuals, node, len);
            let units = row(data.states.unwrap_or(phi), node, len);
            let own = for_blocks!([change, old, residuals, units] -> [changes, sizes, moved, magnitude], |at, W, _| {
                let load = |values: &[f64]| Block::<W>::load(values, at);
                let unit = load(units) * weighted + (1.0 - weighted);
                let (change, next) = (load(change), load(old) + load(change));
                changes.add((change * unit).square());
                sizes.add((next * unit).square());
                moved.add(load(residuals) * change);
                magnitude.add((load(residuals) * next).abs());
            });
            totals
                .iter_mut()
                .zip(own)
                .for_each(|(total, own)| *total += weight * own);
        }
        terms.sum(&mut totals)?;
        let [change, size, moved, magnitude] = totals;
        Ok(Update {
            change: change.sqrt(),
            size: size.sqrt(),
            moved: (data.length * moved).abs(),
            magnitude: data.length.abs() * magnitude,
        })
    }

    /// Replaces the change by the one that reaches the iteration's fixed point.
    fn accelerate(&mut self, terms: &mut dyn Transposed) -> Result<()> {
        let (phi, mut change) = (self.iterate().to_vec(), self.change.clone());
        let mut gmres = self
            .gmres
            .take()
            .unwrap_or_else(|| Gmres::new(change.len(), GMRES_RESTART));
        let outcome = gmres.solve(
            &mut Preconditioned {
                iteration: self,
                terms,
            },
            &mut change,
            GMRES_TOLERANCE,
            0.0,
            3 * GMRES_RESTART,
        )?;
        self.krylov_iterations += outcome.iterations;
        self.iterate().copy_from_slice(&phi);
        (self.gmres, self.change) = (Some(gmres), change);
        // What is not finite is found in the next iteration.
        if outcome.relative_residual <= 0.5 || outcome.relative_residual.is_nan() {
            Ok(())
        } else {
            Err(ErrorKind::AdjointFailed.into())
        }
    }
}

/// How large one iteration's change is.
struct Update {
    /// The norms of the change and of the next iterate.
    change: f64,
    size: f64,
    /// What the change does to the integral, and that integral with no cancellation.
    moved: f64,
    magnitude: f64,
}

/// The identity less the linear part of the iteration.
struct Preconditioned<'a, 'e> {
    iteration: &'a mut Iteration<'e>,
    terms: &'a mut dyn Transposed,
}

impl Operator for Preconditioned<'_, '_> {
    type Error = Error;

    fn apply(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.iteration.iterate().copy_from_slice(x);
        self.iteration.find_change(self.terms, None)?;
        out.iter_mut()
            .zip(&self.iteration.change)
            .for_each(|(out, change)| *out = -change);
        Ok(())
    }

    fn precondition(&mut self, _x: &mut [f64]) -> Result<()> {
        Ok(())
    }

    fn sum(&mut self, partial: &mut [f64]) -> Result<()> {
        self.terms.sum(partial)
    }
}
