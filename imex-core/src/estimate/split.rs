//! E1 and E2 on one subinterval.
//!
//! With `Q` the scheme's quadratures, which sample `phi` at the nodes `d`, `E1 = Q^f + Q^g - <Y', phi>`
//! and `E2 = <f(Y), phi> - Q^f`. The paper's projection of `phi` drops out of E1, by Galerkin
//! orthogonality. About `Z`, each term is replaced by `f(Z) + f'(Z) (Y - Z)`.

use super::contributions::Sums;
use super::retake::Retake;
use super::subinterval::Subinterval;
use crate::adjoint::{Element, Linearisation};
use crate::error::Result;
use crate::linalg::legendre;
use crate::problem::Role;
use crate::scheme::stages::Plan;
use crate::solve::galerkin_matrix;
use crate::vector::State;
use crate::vector::rows::{add, dot, mix};

pub(super) struct Split<'e> {
    element: &'e Element,
    /// Each component's block, if there are blocks.
    owners: Option<Vec<usize>>,
    /// The stages that a quadrature samples.
    stages: Vec<usize>,
    /// For each, from the nodes' `phi` to its sample, and to that less its projection. They are for
    /// these bounds.
    weights: Vec<f64>,
    bounds: [f64; 2],
    samples: Vec<f64>,
    /// `f(Y)` and the residual of `Y`, at the nodes.
    explicit: Vec<f64>,
    residuals: Vec<f64>,
}

impl<'e> Split<'e> {
    pub(super) fn new(
        element: &'e Element,
        plan: &Plan,
        owners: Option<Vec<usize>>,
        len: usize,
    ) -> Self {
        let is_weighted = |stage: &usize| {
            Role::BOTH
                .iter()
                .any(|&role| galerkin_matrix(plan, role)[0][*stage] != 0.0)
        };
        let nodal = || vec![0.0; element.points() * len];
        Self {
            element,
            stages: (0..plan.nodes.len()).filter(is_weighted).collect(),
            weights: Vec::new(),
            bounds: [f64::NAN; 2],
            samples: vec![0.0; 2 * len],
            explicit: nodal(),
            residuals: if owners.is_none() {
                Vec::new()
            } else {
                nodal()
            },
            owners,
        }
    }

    /// Does the work that all quantities share. It turns the subinterval's `Y` into `Y - Z`.
    pub(super) fn prepare<V: State>(
        &mut self,
        at: &mut Subinterval,
        retake: &mut Retake<V>,
        terms: &mut Linearisation<V>,
    ) -> Result<()> {
        if self.bounds != at.bounds {
            self.find_weights(at, retake.plan, retake.galerkin.degree);
        }
        if let Some(times) = &at.run_times {
            terms.retime(times, &at.states)?;
        }
        add(&mut at.galerkin, -1.0, &at.states);
        let gaps = &at.galerkin;
        if let Some(values) = terms.values(Role::Explicit) {
            self.explicit.copy_from_slice(values);
            terms.add_products(Role::Explicit, gaps, &mut self.explicit)?;
        }
        if self.owners.is_some() {
            retake
                .galerkin
                .sample(&at.fractions[..at.points], &mut self.residuals);
            retake.galerkin.differentiate(&mut self.residuals);
            self.residuals
                .iter_mut()
                .zip(&self.explicit)
                .for_each(|(residual, f)| *residual = f - *residual / at.step);
            terms
                .values(Role::Implicit)
                .into_iter()
                .for_each(|values| add(&mut self.residuals, 1.0, values));
            terms.add_products(Role::Implicit, gaps, &mut self.residuals)?;
        }
        terms.context.sum_slice(&mut [])
    }

    fn find_weights(&mut self, at: &Subinterval, plan: &Plan, degree: usize) {
        let (element, [from, to]) = (self.element, at.bounds);
        self.bounds = at.bounds;
        self.weights.clear();
        for &stage in &self.stages {
            let d = plan.nodes[stage];
            let projection = |j: usize, count: usize| {
                let products = legendre::values(d)
                    .zip(legendre::values(at.fractions[j]))
                    .take(count);
                let kernel: f64 = products
                    .enumerate()
                    .map(|(m, (a, b))| (2 * m + 1) as f64 * a * b)
                    .sum();
                (to - from) * element.weights[j] * kernel
            };
            let sample = |j: usize| match d {
                // Beyond the step, phi is its projection onto one polynomial for the whole step.
                _ if !(0.0..=1.0).contains(&d) => projection(j, element.degree + 1),
                _ if (from..to).contains(&d) || d == 1.0 && to == 1.0 && from < to => {
                    element.basis(j, (to - d) / (to - from))
                }
                _ => 0.0,
            };
            self.weights.extend((0..at.points).map(sample));
            self.weights
                .extend((0..at.points).map(|j| sample(j) - projection(j, degree)));
        }
    }

    /// Adds this part's share for one adjoint, which has the values `phi` at the nodes.
    pub(super) fn add<V: State>(
        &mut self,
        at: &Subinterval,
        retake: &Retake<V>,
        phi: &[f64],
        sums: &mut [Sums],
    ) {
        let owners = self.owners.as_deref();
        let mut blocks = Blocks { owners, sums };
        for (node, weight) in self.element.weights.iter().enumerate() {
            if retake.has_stages && retake.slope(Role::Explicit, 0).is_some() {
                blocks.weigh(
                    |own| &mut own.explicit,
                    at.run_length * weight,
                    at.row(phi, node),
                    at.row(&self.explicit, node),
                );
            }
            if owners.is_some() {
                blocks.weigh(
                    |own| &mut own.residual,
                    at.run_length * weight,
                    at.row(phi, node),
                    at.row(&self.residuals, node),
                );
            }
        }
        let len = self.samples.len() / 2;
        for (&stage, weights) in self
            .stages
            .iter()
            .zip(self.weights.chunks(2 * at.points))
            .filter(|_| retake.has_stages)
        {
            mix(&mut self.samples, weights, &phi[..at.points * len], len);
            let (sample, unprojected) = self.samples.split_at(len);
            for role in Role::BOTH {
                let weight = at.step * galerkin_matrix(retake.plan, role)[0][stage];
                let Some(slope) = retake.slope(role, stage).filter(|_| weight != 0.0) else {
                    continue;
                };
                blocks.weigh(|own| &mut own.discretization, weight, unprojected, slope);
                if role == Role::Explicit {
                    blocks.weigh(|own| &mut own.explicit, -weight, sample, slope);
                }
            }
        }
    }
}

/// The sums of each block, and which block each value is in, if there are several.
struct Blocks<'a> {
    owners: Option<&'a [usize]>,
    sums: &'a mut [Sums],
}

impl Blocks<'_> {
    /// Adds each block's share of `weight` times `a . b` to one `sum` of its own.
    fn weigh(&mut self, sum: impl Fn(&mut Sums) -> &mut f64, weight: f64, a: &[f64], b: &[f64]) {
        let Some(owners) = self.owners else {
            *sum(&mut self.sums[0]) += weight * dot(a, b);
            return;
        };
        for ((&owner, a), b) in owners.iter().zip(a).zip(b) {
            *sum(&mut self.sums[owner]) += weight * a * b;
        }
    }
}
