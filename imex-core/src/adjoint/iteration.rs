//! The adjoint on one piece of a step.
//!
//! Its equations couple all nodes through `f' + g'`, which is never formed. They are iterated on
//! with transposed products, and preconditioned by the element's diagonal form with `g'` frozen.
//! GMRES takes over where that stalls.

use super::element::Element;
use super::linearisation::Linearisation;
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::{Gmres, Operator};
use crate::problem::{Context, Linearity, Part};
use crate::step::Shifted;
use crate::vector::State;
use crate::vector::passes::{add, sums};
use crate::vector::rows::{mix, rows, rows_mut, slices, slices_mut};

/// The last change in `phi`, and in its error contribution, relative to each.
const PHI_TOLERANCE: f64 = 1e-7;
const CONTRIBUTION_TOLERANCE: f64 = 1e-5;
const MAX_ITERATIONS: usize = 60;
const MAX_GMRES_CALLS: usize = 4;
const GMRES_RESTART: usize = 40;
/// Each inner GMRES solve need only be good enough for the outer iteration to contract fast.
const INNER_TOLERANCE: f64 = 1e-3;

/// What distinguishes one quantity of interest's adjoint from another's.
pub(crate) struct Data<'a, V> {
    /// `phi` at the end of the piece.
    pub(crate) inflow: &'a V,
    /// The source at the nodes; empty if there is none.
    pub(crate) sources: &'a [V],
    /// A change of the error contribution that does not matter.
    pub(crate) negligible: f64,
}

/// Measures of a converged adjoint, summed over all parts.
pub(crate) struct Solved {
    /// The residual times `phi`, at each node.
    pub(crate) samples: Vec<f64>,
    /// The largest 2-norms at a node.
    pub(crate) phi_norm: f64,
    pub(crate) residual_norm: f64,
    /// The error contribution with no cancellation, which sets its rounding.
    pub(crate) magnitude: f64,
    /// What the iteration may have left in the error contribution.
    pub(crate) uncertainty: f64,
}

pub(crate) struct Iteration<'p, V> {
    shifted: Option<Shifted<'p, V>>,
    /// Whether the frozen `g'` is exact and exactly inverted, so that it needs no products.
    exact: bool,
    /// The next iterate, and before it the products.
    next: Vec<V>,
    modes: Vec<f64>,
    gmres: Option<Gmres>,
}

impl<'p, V: State> Iteration<'p, V> {
    pub(crate) fn new(context: &mut Context<'p, V>, element: &Element) -> Result<Self> {
        let g = context.term(Part::Implicit);
        let shifted = (!g.is_zero())
            .then(|| Shifted::new(context, element.eigenvalues.len(), true))
            .transpose()?;
        Ok(Self {
            exact: shifted.as_ref().is_none_or(|shifted| {
                element.is_diagonalised_exactly()
                    && shifted.is_direct()
                    && g.linearity() == Linearity::Linear
            }),
            shifted,
            next: context.many_zeros(element.points()),
            modes: vec![0.0; element.inflow.len() * context.len()],
            gmres: None,
        })
    }

    /// Factors for a piece, once for all quantities of interest.
    pub(crate) fn prepare(
        &mut self,
        context: &mut Context<'p, V>,
        element: &Element,
        about: &Linearisation<V>,
    ) -> Result<()> {
        let Some(shifted) = &mut self.shifted else {
            return Ok(());
        };
        let middle = about.middle();
        shifted.linearise(context, about.times[middle], &about.points[middle])?;
        let mut eigenvalues = element.eigenvalues.iter().enumerate();
        eigenvalues.try_for_each(|(slot, value)| {
            shifted.prepare(context, slot, value * about.interval.step, 1e-10)
        })
    }

    /// Leaves in `next` the iterate after `phi`. Without `data`, applies the linear part alone.
    fn map(
        &mut self,
        context: &mut Context<'p, V>,
        element: &Element,
        about: &Linearisation<V>,
        phi: &[V],
        data: Option<&Data<'_, V>>,
    ) -> Result<()> {
        let (points, modes, h) = (element.points(), element.inflow.len(), about.interval.step);
        let mut product = context.borrow_vector();
        for (node, force) in self.next.iter_mut().enumerate() {
            match about.jacobian(Part::Explicit, node) {
                Some(jacobian) => jacobian.transposed_product(context, &phi[node], force)?,
                None => force.values_mut().fill(0.0),
            }
            if let Some(jacobian) = about.jacobian(Part::Implicit, node).filter(|_| !self.exact) {
                jacobian.transposed_product(context, &phi[node], &mut product)?;
                add(force, 1.0, &product);
            }
            if let Some(source) = data.and_then(|data| data.sources.get(node)) {
                add(force, 1.0, source);
            }
        }
        context.give_back([product]);

        // When g' is exact the modes are found outright, and otherwise as a correction.
        let inflow = data.map(|data| data.inflow.values());
        let mut inputs = slices(&self.next);
        inputs.extend(inflow);
        let known = inputs.len();
        inputs.extend(slices(if self.exact { &[] } else { phi }));
        mix(
            &mut rows_mut(&mut self.modes, modes),
            &inputs,
            |mode, input| match input {
                _ if input < points => h * element.integrate[(mode, input)],
                _ if input < known => element.inflow[mode],
                _ => -element.analyse[(mode, input - known)],
            },
        );
        if let Some(shifted) = &mut self.shifted {
            let mut rest = self.modes.as_mut_slice();
            for (slot, value) in element.eigenvalues.iter().enumerate() {
                let (mode, after) =
                    rest.split_at_mut(context.len() * (1 + usize::from(value.im > 0.0)));
                shifted.solve(context, slot, mode, INNER_TOLERANCE)?;
                rest = after;
            }
        }
        let mut inputs = rows(&self.modes, modes);
        inputs.extend(inflow.filter(|_| self.exact && points > modes));
        mix(&mut slices_mut(&mut self.next), &inputs, |node, mode| {
            element.synthesise[(node, mode)]
        });
        if !self.exact {
            self.next
                .iter_mut()
                .zip(phi)
                .for_each(|(next, phi)| add(next, 1.0, phi));
        }
        Ok(())
    }

    /// Improves `phi`, the values at the nodes, until it solves the piece's equations.
    pub(crate) fn solve(
        &mut self,
        context: &mut Context<'p, V>,
        element: &Element,
        about: &Linearisation<V>,
        phi: &mut [V],
        data: &Data<'_, V>,
    ) -> Result<Solved> {
        let h = about.interval.step;
        let (mut changes, mut stalls) = ([f64::INFINITY; 2], 0);
        let mut last_moved = f64::INFINITY;
        for _ in 0..MAX_ITERATIONS {
            self.map(context, element, about, phi, Some(data))?;
            let mut measures: Vec<[f64; 6]> = (0..phi.len())
                .map(|node| {
                    let inputs = [
                        self.next[node].values(),
                        phi[node].values(),
                        about.residuals[node].values(),
                    ];
                    sums::<V, 3, 6>(inputs, |[new, old, r]| {
                        [
                            (new - old).powi(2),
                            new * new,
                            r * r,
                            r * (new - old),
                            r * new,
                            (r * new).abs(),
                        ]
                    })
                })
                .collect();
            context.sum_slice(measures.as_flattened_mut())?;
            if let Some(at) = measures
                .as_flattened()
                .iter()
                .position(|measure| !measure.is_finite())
            {
                let residual = measures.iter().any(|node| !node[2].is_finite()) || at % 6 == 2;
                return Err(ErrorKind::NotFinite {
                    what: if residual {
                        "the residual"
                    } else {
                        "the adjoint"
                    },
                }
                .at(about.interval.end));
            }
            let [change, phi_norm, residual_norm] = [0, 1, 2].map(|at| {
                measures
                    .iter()
                    .map(|node| node[at])
                    .fold(0.0, f64::max)
                    .sqrt()
            });
            let [moved, contribution, magnitude] = [3, 4, 5].map(|at| {
                (h * measures
                    .iter()
                    .zip(&element.weights)
                    .map(|(node, w)| w * node[at])
                    .sum::<f64>())
                .abs()
            });

            // A stiff mode that is mostly gone after one iteration can feed a slow one in the next.
            let stalled = change > 0.2 * changes[0];
            changes = [changes[1], change];
            let small = change <= PHI_TOLERANCE * phi_norm;
            // Norms would not do: a stiff component has a huge residual and a tiny `phi`.
            let rounding = 1e-14 * magnitude;
            let gaining = moved < 0.2 * std::mem::replace(&mut last_moved, moved);
            let settled = moved
                <= data
                    .negligible
                    .max(CONTRIBUTION_TOLERANCE * contribution)
                    .max(rounding);
            let at_rounding = change <= 1e-12 * phi_norm;
            let stalled = stalled && !(at_rounding && gaining);
            if stalled && (stalls == MAX_GMRES_CALLS || at_rounding) || small && settled {
                if change > 100.0 * PHI_TOLERANCE * phi_norm {
                    break;
                }
                phi.swap_with_slice(&mut self.next);
                let samples = measures.iter().map(|node| node[4]).collect();
                return Ok(Solved {
                    samples,
                    phi_norm,
                    residual_norm,
                    magnitude,
                    uncertainty: if settled { 0.0 } else { moved },
                });
            }
            if stalled {
                self.accelerate(context, element, about, phi)?;
                (changes, stalls) = ([f64::INFINITY; 2], stalls + 1);
            } else {
                phi.swap_with_slice(&mut self.next);
            }
        }
        Err(ErrorKind::AdjointFailed.at(about.interval.end))
    }

    /// Moves `phi` to the iteration's fixed point, by GMRES on the change that `next` proposes.
    fn accelerate(
        &mut self,
        context: &mut Context<'p, V>,
        element: &Element,
        about: &Linearisation<V>,
        phi: &mut [V],
    ) -> Result<()> {
        let pairs = self
            .next
            .iter()
            .zip(&*phi)
            .flat_map(|(new, old)| new.values().iter().zip(old.values()));
        let mut change: Vec<f64> = pairs.map(|(new, old)| new - old).collect();
        let mut gmres = self
            .gmres
            .take()
            .unwrap_or_else(|| Gmres::new(change.len(), GMRES_RESTART));
        let input = context.many_zeros(phi.len());
        let mut operator = Defect {
            iteration: self,
            context,
            element,
            about,
            input,
        };
        let outcome = gmres.solve(&mut operator, &mut change, 1e-9, 0.0, 3 * GMRES_RESTART)?;
        context.stats.krylov_iterations += outcome.iterations;
        self.gmres = Some(gmres);
        if outcome.relative_residual.is_nan() || outcome.relative_residual > 0.5 {
            return Err(ErrorKind::AdjointFailed.at(about.interval.end));
        }
        for (phi, change) in phi.iter_mut().zip(rows(&change, element.points())) {
            phi.values_mut()
                .iter_mut()
                .zip(change)
                .for_each(|(phi, change)| *phi += change);
        }
        Ok(())
    }
}

/// The identity less the linear part of the iteration.
struct Defect<'a, 'p, V> {
    iteration: &'a mut Iteration<'p, V>,
    context: &'a mut Context<'p, V>,
    element: &'a Element,
    about: &'a Linearisation<V>,
    input: Vec<V>,
}

impl<V: State> Operator for Defect<'_, '_, V> {
    type Error = Error;

    fn apply(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let points = self.input.len();
        self.input
            .iter_mut()
            .zip(rows(x, points))
            .for_each(|(input, x)| input.values_mut().copy_from_slice(x));
        self.iteration
            .map(self.context, self.element, self.about, &self.input, None)?;
        let mapped = self.iteration.next.iter().flat_map(V::values);
        out.iter_mut()
            .zip(x)
            .zip(mapped)
            .for_each(|((out, x), mapped)| *out = x - mapped);
        Ok(())
    }

    fn precondition(&mut self, _x: &mut [f64]) -> Result<()> {
        Ok(())
    }

    fn sum(&mut self, partial: &mut [f64]) -> Result<()> {
        self.context.sum_slice(partial)
    }
}
