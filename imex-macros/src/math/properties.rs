//! What can be said of a sound pair from its coefficients.

use super::conditions::Conditions;
use super::pair::{Butcher, Pair, Part, Parts, Weights, agree};
use super::stability::{Stability, slack};
use super::step_bounds::StepBounds;
use super::wide::{Wide, dot};

#[derive(Clone, Debug, Default)]
pub struct Properties {
    pub order: usize,
    pub part_orders: Parts<usize>,
    pub embedded_order: Option<usize>,
    pub stage_order: usize,
    pub stiffly_accurate: bool,
    pub max_dae_index: usize,
    pub first_same_as_last: bool,
    pub stability: Stability,
    pub step_bounds: StepBounds,
}

impl Properties {
    pub fn of(pair: &Pair, tolerance: f64) -> Self {
        let conditions = Conditions::new(pair, tolerance);
        let implicit = &pair.implicit;
        let part_orders =
            Parts::from_fn(|part| conditions.order(Weights::Main, |tree| tree.is_within(part)));
        let stiffly_accurate = agree(&implicit.weights, implicit.last_row(), tolerance);
        let stability = Stability::of(implicit, tolerance);
        Self {
            order: conditions.order(Weights::Main, |_| true),
            embedded_order: (implicit.embedded.as_ref())
                .map(|_| conditions.order(Weights::Embedded, |_| true)),
            stage_order: stage_order(implicit, part_orders.implicit, tolerance),
            part_orders,
            stiffly_accurate,
            max_dae_index: match stiffly_accurate {
                true => 1 + usize::from(suits_index_two(pair, stability, tolerance)),
                false => 0,
            },
            first_same_as_last: Part::BOTH.iter().all(|&part| spans_the_step(&pair[part])),
            stability,
            step_bounds: StepBounds::of(&pair.explicit, tolerance),
        }
    }
}

/// Only a solve can put differential unknowns on a constraint, so every new value must come from one. What the
/// first stage takes over of the algebraic unknowns' error must die out.
fn suits_index_two(pair: &Pair, stability: Stability, tolerance: f64) -> bool {
    let mut later_rows = pair.implicit.matrix.iter().enumerate().skip(1);
    agree(&pair.explicit.weights, pair.explicit.last_row(), tolerance)
        && later_rows.all(|(stage, row)| !row[stage].is_zero())
        && stability.at_infinity.abs() < 1.0 - slack(tolerance)
}

/// The highest `q <= order` with `B d^(k-1) = d^k / k` for all `k <= q`.
pub fn stage_order(tableau: &Butcher, order: usize, tolerance: f64) -> usize {
    let mut powers = vec![Wide::ONE; tableau.nodes.len()];
    let holds = |&k: &usize| {
        let integrals: Vec<_> = tableau.matrix.iter().map(|row| dot(row, &powers)).collect();
        for (power, &node) in powers.iter_mut().zip(&tableau.nodes) {
            *power = *power * node;
        }
        let share = Wide::from(k as f64).recip();
        let exact: Vec<_> = powers.iter().map(|&power| power * share).collect();
        // Row sums were checked as written, before nodes were moved onto 0 and 1.
        k == 1 || agree(&integrals, &exact, tolerance)
    };
    (1..=order).take_while(holds).count()
}

/// Whether the first stage is the step's start and the last stage is its end.
fn spans_the_step(tableau: &Butcher) -> bool {
    tableau.matrix[0].iter().all(|entry| entry.is_zero())
        && tableau.nodes[0].is_zero()
        && tableau.nodes.last() == Some(&Wide::ONE)
        && tableau.ends_on_last_stage()
}
