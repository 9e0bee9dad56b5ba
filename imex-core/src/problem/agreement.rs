//! Whether two callers mean the same run: the parts of a distributed state, or a run and its checkpoint.

use super::linear_solver::Inverse;
use super::model::Model;
use crate::error::{ErrorKind, Result};
use crate::linalg::Structure;
use crate::vector::State;

/// One thing that must be the same: its name in a message, and a fingerprint of its numbers.
#[derive(Clone, Copy)]
pub(crate) struct Facet {
    pub(crate) what: &'static str,
    pub(crate) fingerprint: u32,
}

impl Facet {
    pub(crate) fn of(what: &'static str, numbers: impl IntoIterator<Item = f64>) -> Self {
        let mut hasher = crc32fast::Hasher::new();
        for number in numbers {
            // Adding zero makes the two zeros one.
            hasher.update(&(number + 0.0).to_le_bytes());
        }
        let fingerprint = hasher.finalize();
        Self { what, fingerprint }
    }
}

/// Fails on all parts unless they have the same `facets`. Parts that differ in those would go on to different
/// sums, and wait for each other for ever. So this must come before any other sum of a call.
pub(crate) fn check_agreement<V: State>(
    like: &V,
    facets: impl FnOnce() -> Vec<Facet>,
) -> Result<()> {
    if !V::DISTRIBUTED {
        return Ok(());
    }
    // Other calls have other numbers of facets, so the first sums are of two that stand for all.
    let facets = facets();
    let names = facets.iter().flat_map(|facet| facet.what.bytes());
    let summary = [
        Facet::of("the call that they make", names.map(f64::from)),
        Facet::of(
            "their settings",
            facets.iter().map(|facet| facet.fingerprint.into()),
        ),
    ];
    let what = match first_difference(like, &summary) {
        None => return Ok(()),
        Some(0) => summary[0].what,
        Some(_) => first_difference(like, &facets).map_or(summary[1].what, |at| facets[at].what),
    };
    Err(ErrorKind::PartsDiffer { what }.into())
}

/// The first of the `facets` that is not the same on all parts.
fn first_difference<V: State>(like: &V, facets: &[Facet]) -> Option<usize> {
    let own = facets.iter().map(|facet| f64::from(facet.fingerprint));
    // These sums are exact on up to two million parts.
    let mut totals = Vec::from_iter(own.clone().chain([1.0]));
    like.sum_over_parts(&mut totals);
    let parts = totals[facets.len()];
    let mut dissent = Vec::from_iter(
        own.zip(totals)
            .map(|(own, total)| f64::from(parts * own != total)),
    );
    like.sum_over_parts(&mut dissent);
    dissent.iter().position(|&count| count > 0.0)
}

impl<V> Model<'_, V> {
    /// Checkpoints store these, so their order and their numbers are part of that format.
    pub(crate) fn facets(&self) -> [Facet; 6] {
        let terms = self.terms.iter().flat_map(|term| {
            let block = match term.structure() {
                Structure::BlockDiagonal { size } => size as f64,
                _ => 0.0,
            };
            [
                f64::from(term.is_zero()),
                f64::from(term.linearity() as u8),
                block,
                f64::from(term.diagonal_symbol().is_some()),
            ]
        });
        let solver = self
            .linear_solver
            .filter(|solver| !solver.is_direct())
            .map(|solver| {
                let inverse = match solver.inverse {
                    Inverse::Identity => 0.0,
                    Inverse::Factors | Inverse::ApproximateFactors(_) => 1.0,
                    Inverse::Custom => 2.0,
                };
                let (restart, limit) = (solver.restart as f64, solver.max_iterations as f64);
                [
                    inverse,
                    solver.iterative.into(),
                    solver.symmetric.into(),
                    restart,
                    limit,
                ]
            });
        let events = self.events.iter().flat_map(|event| {
            let [rising, falling] = [-1.0, 1.0].map(|sign| event.direction.counts_from(sign));
            [rising, falling, event.terminal, event.reset.is_some()].map(f64::from)
        });
        let hooks = [
            self.hooks.after_stage,
            self.hooks.after_step,
            self.hooks.set.has_limit(),
        ];
        [
            Facet::of("the span", [self.span.0, self.span.1]),
            Facet::of("the terms, or their linearity or structure", terms),
            Facet::of("having a mass matrix", [f64::from(self.mass.is_some())]),
            Facet::of("the linear solver", solver.into_iter().flatten()),
            Facet::of("the events or jumps", events.chain([self.jumps as f64])),
            Facet::of("the hooks or step limits", hooks.map(f64::from)),
        ]
    }
}
