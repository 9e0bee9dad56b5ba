//! What makes two runs the same.

use super::settings::{Keep, Schedule, Settings};
use crate::error::Result;
use crate::linalg::Matrix;
use crate::problem::{Facet, Model, check_agreement};
use crate::step::{Facts, Tolerance};
use crate::vector::State;

impl Settings {
    /// Checkpoints store these, so their order and their numbers are part of that format.
    fn facets<V>(&self, model: Model<'_, V>, facts: &Facts) -> Vec<Facet> {
        let tableau = facts.tableau;
        let weights = [tableau.w(), tableau.w_tilde()]
            .into_iter()
            .chain(tableau.embedded_w())
            .chain(tableau.embedded_w_tilde());
        let rows = tableau
            .a()
            .iter()
            .chain(tableau.b())
            .copied()
            .chain(weights);
        let schedule = match self.schedule() {
            Schedule::Steps(steps) => vec![0.0, steps as f64],
            Schedule::StepSize(length) => vec![1.0, length],
            Schedule::Mesh(nodes) | Schedule::OpenMesh(nodes) => [&[2.0], &*nodes].concat(),
            Schedule::AtLimit => vec![3.0],
            Schedule::Adaptive(tolerance) => vec![4.0, tolerance.relative],
        };
        let kept_times = match &self.keep {
            Keep::Times(times) => &times[..],
            _ => &[],
        };
        let mut facets = vec![
            Facet::of("the scheme", rows.flatten().copied()),
            Facet::of("the steps or tolerances", schedule),
            Facet::of(
                "Newton's tolerances",
                self.newton.iter().map(|own| own.relative),
            ),
            Facet::of(
                "the first, least or largest step",
                [self.first_step.unwrap_or(0.0), self.min_step, self.max_step],
            ),
            Facet::of("the times of stops or jumps", self.stops.iter().copied()),
            Facet::of("the times to keep", kept_times.iter().copied()),
            Facet::of("the dense output", [f64::from(self.interpolates())]),
        ];
        facets.extend(model.facets());
        facets
    }

    pub(crate) fn keeping(&self) -> Facet {
        Facet::of("what is kept", [f64::from(self.keep == Keep::All)])
    }

    /// Absolute tolerances, the memory budget and whether all states are kept are each part's own.
    pub(crate) fn check_parts<V: State>(
        &self,
        model: Model<'_, V>,
        facts: &Facts,
        more: impl FnOnce() -> Vec<Facet>,
    ) -> Result<()> {
        check_agreement(model.initial.like, || {
            let limit = Facet::of("the most steps", [self.max_steps as f64]);
            [self.facets(model, facts), vec![limit], more()].concat()
        })
    }

    /// With what each part has of its own. These too are part of the checkpoint's format.
    pub(super) fn checkpoint_facets<V: State>(
        &self,
        model: Model<'_, V>,
        facts: &Facts,
    ) -> Vec<Facet> {
        let steps = match self.schedule() {
            Schedule::Adaptive(tolerance) => Some(tolerance),
            _ => None,
        };
        let absolute = |tolerance: &Tolerance| tolerance.absolute.on_values::<V>();
        let mass = model.mass.map_or(Vec::new(), Matrix::nonzero_numbers);
        let symbols = model.terms.iter().filter_map(|term| term.diagonal_symbol());
        let jumps = (0..model.jumps).map(|number| model.jump(number));
        let own = [
            Facet::of("the rank", [model.initial.like.part().into()]),
            Facet::of("the initial state", model.initial.values().iter().copied()),
            Facet::of("the mass matrix", mass),
            Facet::of(
                "the diagonal of the implicit term",
                symbols.flatten().copied(),
            ),
            Facet::of(
                "the times of the jumps",
                jumps.flat_map(|jump| [jump.time, jump.is_made.into()]),
            ),
            Facet::of(
                "the absolute tolerances",
                steps.iter().chain(&self.newton).flat_map(absolute),
            ),
            self.keeping(),
        ];
        [&self.facets(model, facts)[..], &own].concat()
    }
}
