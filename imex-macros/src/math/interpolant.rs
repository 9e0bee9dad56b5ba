//! A polynomial across a step, from the slopes that the step has anyway.
//!
//! It is the straight line between the step's ends, plus `k sum e_i(theta) f_i` and
//! `k sum a_i(theta) (B g)_i`. The last is made of stage values, so it is as bounded on stiff components as
//! they are. The weights are the least that meet the order conditions in `theta`, and then as many conditions
//! of the stiff limit as they can.

use super::conditions::Conditions;
use super::least_norm::LeastNorm;
use super::pair::{Butcher, Pair, Part, Parts};
use super::stability::slack;
use super::trees::{self, Tree};
use super::wide::Wide;
use crate::limits::MAX_ORDER;

/// The Legendre polynomials in the interpolant's derivative, but for the constant one.
const SHAPES: usize = MAX_ORDER - 1;
/// Weights multiply what Newton's method leaves in a stage, which is 3% of a tolerance. The largest shape
/// peaks at a quarter, so weights of this length leave about one tolerance.
const MAX_LENGTH: f64 = 130.0;
/// The value of `k lambda` that stands for the stiff limit. An unbounded stage grows past its root.
const STIFF: f64 = -1e10;

#[derive(Default)]
pub struct Interpolant {
    pub order: usize,
    /// Row `j` weighs the slopes in the coefficient of `P_(j+1)(theta)` in the derivative.
    pub weights: Parts<Vec<Vec<f64>>>,
}

/// The coefficients of the derivative of `theta^power - theta`.
fn shapes(power: usize) -> [f64; SHAPES] {
    let (power, mut moment) = (power as f64, 1.0);
    std::array::from_fn(|index| {
        let degree = (index + 1) as f64;
        moment *= (power - degree) / (power + degree);
        (2.0 * degree + 1.0) * moment
    })
}

/// Each stage value over the start, for a stiff decay.
fn stiff_stages(implicit: &Butcher) -> Vec<f64> {
    let (z, mut values) = (Wide::from(STIFF), Vec::new());
    for (stage, row) in implicit.matrix.iter().enumerate() {
        let known = Wide::ONE + z * super::wide::dot(&row[..stage], &values);
        values.push(known * (Wide::ONE - z * row[stage]).recip());
    }
    values.iter().map(|value| value.to_f64()).collect()
}

struct Unknowns<'a> {
    pair: &'a Pair,
    /// The stages that have an `e`, and those that have an `a`.
    stages: Parts<Vec<usize>>,
}

impl Unknowns<'_> {
    fn row(&self, e: impl Fn(usize) -> f64, a: impl Fn(usize) -> f64) -> Vec<f64> {
        let explicit = self.stages.explicit.iter().map(|&stage| e(stage));
        (explicit.chain(self.stages.implicit.iter().map(|&stage| a(stage)))).collect()
    }

    /// The left-hand side of the order condition of `tree`.
    fn of_tree(&self, conditions: &Conditions, tree: Tree) -> Vec<f64> {
        match tree.root {
            Part::Explicit => self.row(|i| conditions.product(tree.shape)[i].to_f64(), |_| 0.0),
            Part::Implicit => self.row(|_| 0.0, |i| conditions.branch(tree)[i].to_f64()),
        }
    }

    /// A stiff component's stages lie on its slow course. It stays there if they are interpolated exactly up
    /// to this `power` of time, and if what `f` adds to them is taken out again.
    fn of_stiff_limit(&self, power: usize) -> [(Vec<f64>, [f64; SHAPES]); 2] {
        let Pair { explicit, implicit } = self.pair;
        let push = |stage: usize| explicit.nodes[stage].to_f64().powi(power as i32 - 1);
        let pushed = |stage: usize| -> f64 {
            let row = explicit.matrix[stage].iter().enumerate();
            row.map(|(j, entry)| entry.to_f64() * push(j)).sum()
        };
        let course = |stage: usize| implicit.nodes[stage].to_f64().powi(power as i32);
        [
            (self.row(|_| 0.0, course), shapes(power)),
            (self.row(push, |stage| -pushed(stage)), [0.0; SHAPES]),
        ]
    }

    fn weights(&self, solution: &[f64]) -> Parts<Vec<f64>> {
        let mut weights = Parts::from_fn(|_| vec![0.0; self.pair.implicit.nodes.len()]);
        let (e, a) = solution.split_at(self.stages.explicit.len());
        for (&stage, &e) in self.stages.explicit.iter().zip(e) {
            weights.explicit[stage] = e;
        }
        for (&stage, &a) in self.stages.implicit.iter().zip(a) {
            for (weight, entry) in
                (weights.implicit.iter_mut()).zip(&self.pair.implicit.matrix[stage])
            {
                *weight += a * entry.to_f64();
            }
        }
        weights
    }
}

impl Interpolant {
    /// `is_computed` tells whether every step has that slope.
    pub fn of(
        pair: &Pair,
        (pair_order, tolerance): (usize, f64),
        is_computed: impl Fn(Part, usize) -> bool,
    ) -> Self {
        let stiff = stiff_stages(&pair.implicit);
        let is_usable = |part: Part, stage: usize| {
            let is_solved = !pair.implicit.matrix[stage][stage].is_zero();
            let is_bounded = is_solved && stiff[stage].abs() < STIFF.abs().sqrt();
            is_computed(part, stage) && (part == Part::Explicit || is_bounded)
        };
        let stages = Parts::from_fn(|part| {
            Vec::from_iter((0..stiff.len()).filter(|&stage| is_usable(part, stage)))
        });
        let count = stages.explicit.len() + stages.implicit.len();
        let unknowns = Unknowns { pair, stages };
        let conditions = Conditions::new(pair, tolerance);

        // The sums here are in `f64`.
        let (mut system, mut order) = (LeastNorm::new(slack(tolerance.max(1e-12))), 0);
        while order < pair_order {
            let mut next = system.clone();
            let mut trees = trees::through(order + 1).filter(|tree| tree.order() > order);
            if !trees.all(|tree| {
                let sides = shapes(order + 1).map(|side| side / f64::from(tree.density()));
                next.require(unknowns.of_tree(&conditions, tree), sides, MAX_LENGTH)
            }) {
                break;
            }
            (system, order) = (next, order + 1);
        }
        for (row, sides) in (1..=order).flat_map(|power| unknowns.of_stiff_limit(power)) {
            system.require(row, sides, MAX_LENGTH);
        }
        // A stiff component that starts off its course comes back along the straight line.
        let offset = unknowns.row(|_| 0.0, |stage| stiff[stage] - 1.0);
        system.require(offset, [0.0; SHAPES], MAX_LENGTH);

        let rows = Vec::from_iter(
            (1..order).map(|degree| unknowns.weights(&system.solution(degree - 1, count))),
        );
        Self {
            order,
            weights: Parts::from_fn(|part| rows.iter().map(|row| row[part].clone()).collect()),
        }
    }
}
