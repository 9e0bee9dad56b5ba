//! One backward sweep over all steps, halving the adjoint's steps where they do not resolve it.

use super::curvature::Screen;
use super::margins::{Margins, depends_on_time};
use super::options::EstimateOptions;
use super::outcome::Outcome;
use super::piece::{COMPANION_ERROR, Crosser, Passage, Track};
use super::qoi::{Qoi, When};
use super::tally::{Tally, add_to};
use crate::adjoint::{Iteration, Linearisation, Piece, Replay};
use crate::error::{Circumstance, ErrorKind, Result};
use crate::problem::{Context, Stats};
use crate::solve::{Mesh, Run};
use crate::step::NewtonSettings;
use crate::vector::State;
use crate::vector::passes::{dot, offset, sums};

/// Halving stops when it changes the estimate, over all steps, by this share.
const TOLERANCE: f64 = 2e-4;
/// And `phi`, in one step, by this share.
const ADJOINT_TOLERANCE: f64 = 1e-4;
/// Limits on the halving of one piece. What they leave unresolved counts as uncertainty.
const MAX_DEPTH: usize = 24;
const MAX_HALVINGS: usize = 200;

/// What the sweep linearises about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum About {
    Solution,
    Companion,
}

type Passages<V> = Result<Vec<Passage<V>>>;

struct Sweep<'s, 'p, 'q, 'a, V> {
    crosser: Crosser<'s, 'p, V>,
    tracks: Vec<Track<'q, 'a, V>>,
    halvings: usize,
    /// The largest norm that each adjoint has had.
    peaks: Vec<f64>,
}

/// The outcome for each quantity. The work is added to `stats` even if the sweep fails.
pub(super) fn sweep<V: State>(
    run: &Run<'_, '_, V>,
    mesh: &Mesh,
    qois: &[&Qoi<'_, V>],
    (options, about): (&EstimateOptions, About),
    stats: &mut Stats,
) -> Result<Vec<Outcome<V>>> {
    let mut context = Context::new(run.engine.model)?;
    let (degree, element) = options.discretisation(run.engine.facts.order)?;
    let checked = qois
        .iter()
        .try_for_each(|qoi| qoi.check(context.len()))
        .and_then(|()| options.owners(context.len()));
    let owners = context.agree(checked)?;
    let with_companion = about == About::Companion;
    let screened = !with_companion && context.has_nonlinear_term();
    // A large problem is spared the probes if it is autonomous. The initial state need not lie in
    // a term's domain at later times.
    let probe_terms = with_companion
        || options.refine
            && match depends_on_time(&mut context, mesh) {
                Err(error) if error.is_recoverable() => true,
                outcome => outcome?,
            };
    let mut sweep = Sweep {
        tracks: qois
            .iter()
            .map(|qoi| Track::new(&context, qoi, &element))
            .collect(),
        crosser: Crosser {
            replay: Replay::new(run, mesh, degree, with_companion, options.memory_budget)?,
            screen: screened
                .then(|| {
                    run.engine.stepper(NewtonSettings {
                        persistent: false,
                        ..NewtonSettings::REPLAY
                    })
                })
                .transpose()?
                .map(|coarse| Screen::new(coarse, run.engine.facts.order)),
            about: Linearisation::new(&context, element.points(), with_companion),
            iteration: Iteration::new(&mut context, &element)?,
            margins: Margins::new(&context, probe_terms),
            owners,
            blocks: options.blocks.len(),
            step: 0,
            element: &element,
            sources: Vec::new(),
            context,
        },
        halvings: 0,
        peaks: vec![0.0; qois.len()],
    };
    let outcomes = sweep.run(run, mesh, options);
    let Crosser {
        context,
        replay,
        screen,
        ..
    } = &sweep.crosser;
    *stats += context.stats;
    *stats += replay.stats();
    *stats += screen
        .as_ref()
        .map_or_else(Stats::default, |screen| screen.context().stats);
    outcomes
}

impl<V: State> Sweep<'_, '_, '_, '_, V> {
    fn run(
        &mut self,
        run: &Run<'_, '_, V>,
        mesh: &Mesh,
        options: &EstimateOptions,
    ) -> Result<Vec<Outcome<V>>> {
        let steps = mesh.steps();
        if let Some(last) = steps.checked_sub(1) {
            if let Some(screen) = &mut self.crosser.screen {
                self.crosser
                    .replay
                    .survey(|node, y| screen.visit(mesh, node, y))?;
            }
            self.crosser.replay.load(last)?;
        }
        let mut outcomes = (0..self.tracks.len())
            .map(|index| self.start(index, run, steps))
            .collect::<Result<Vec<_>>>()?;
        for step in (0..steps).rev() {
            if step + 1 < steps {
                self.crosser.replay.load(step)?;
            }
            self.crosser.step = step;
            for (track, outcome) in self.tracks.iter_mut().zip(&mut outcomes) {
                track.negligible = TOLERANCE * outcome.scale() / (steps as f64).sqrt();
                outcome.keep_adjoint(&mut self.crosser.context, options.keep_adjoint)?;
            }
            for piece in self.crosser.replay.pieces(options.substeps) {
                let inflows: Vec<&V> = outcomes.iter().map(|outcome| &outcome.phi).collect();
                let whole = self.crosser.cross(&mut self.tracks, piece, &inflows);
                self.halvings = 0;
                let passages = if options.refine {
                    self.refine(piece, &inflows, whole, 0)
                } else {
                    whole
                }?;
                for (outcome, passage) in outcomes.iter_mut().zip(passages) {
                    outcome.take(step, &passage.tally);
                    outcome.carried = passage.carried;
                    self.crosser
                        .context
                        .give_back([std::mem::replace(&mut outcome.phi, passage.outflow)]);
                }
            }
            if step + 1 == steps || step == 0 || step == steps / 2 {
                let misdeclared = self.crosser.about.misdeclared(&mut self.crosser.context)?;
                outcomes
                    .iter_mut()
                    .for_each(|outcome| outcome.misdeclared = outcome.misdeclared.or(misdeclared));
            }
        }
        for (track, outcome) in self.tracks.iter().zip(&mut outcomes) {
            outcome.keep_adjoint(&mut self.crosser.context, options.keep_adjoint)?;
            if let Some(parameters) = &track.qoi.parameters {
                let mut initial = parameters.through_initial_state(&outcome.phi);
                self.crosser.context.sum_slice(&mut initial)?;
                outcome
                    .total
                    .parameter_gradient
                    .resize(parameters.count(), 0.0);
                add_to(&mut outcome.total.parameter_gradient, &initial);
            }
        }
        Ok(outcomes)
    }

    /// The adjoint's final value, and what the end of the span adds on its own.
    fn start(&mut self, index: usize, run: &Run<'_, '_, V>, steps: usize) -> Result<Outcome<V>> {
        let Crosser {
            context,
            replay,
            owners,
            blocks,
            ..
        } = &mut self.crosser;
        let (qoi, t, given) = (
            self.tracks[index].qoi,
            run.trajectory.final_time(),
            run.trajectory.final_state(),
        );
        let replayed = if steps == 0 {
            given
        } else {
            replay.stepper().other_state()
        };
        let point = replay
            .companion()
            .filter(|_| steps > 0)
            .map_or(replayed, |companion| companion.ends()[1]);
        let (mut phi, mut gap) = (context.zeros(), context.zeros());
        let at = qoi.linearise(context, When::AtEnd, t, (point, given), &mut phi)?;
        offset(&mut gap, point, -1.0, replayed);
        gap.values_mut()
            .iter_mut()
            .for_each(|gap| *gap *= COMPANION_ERROR);
        let bend = 0.5 * qoi.second_difference(context, When::AtEnd, t, point, &gap)?;

        // The replay solves its stages to rounding, so what the run's iteration left shows here.
        offset(&mut gap, replayed, -1.0, given);
        let mut tally = Tally {
            blocks: vec![[0.0; 3]; if *blocks > 0 { *blocks + 1 } else { 0 }],
            ..Tally::default()
        };
        for ((&owner, phi), gap) in owners.iter().zip(phi.values()).zip(gap.values()) {
            tally.blocks[owner][2] += phi * gap;
        }
        let [size] = sums::<V, 2, 1>([phi.values(), given.values()], |[phi, y]| [(phi * y).abs()]);
        let mut shares = [at.value, at.gain, at.remainder, bend, dot(&phi, &gap), size];
        context.sum_all([&mut shares[..], tally.blocks.as_flattened_mut()])?;
        let [value, gain, remainder, bend, iteration, size] = shares;
        if !(value + gain + size).is_finite() {
            return Err(ErrorKind::NotFinite {
                what: "the quantity of interest",
            }
            .at(t));
        }
        let bend = if bend.is_nan() { f64::INFINITY } else { bend };
        (
            tally.value,
            tally.companion_gain,
            tally.terms,
            tally.second_order,
        ) = (value, gain, [remainder, 0.0, iteration], [bend, bend.abs()]);
        tally.rounding_squares = if steps == 0 {
            0.0
        } else {
            (2.0 * f64::EPSILON * size.max(value.abs())).powi(2)
        };
        context.agree(Outcome::new(
            phi,
            steps,
            tally,
            iteration,
            replay.companion().is_some(),
        ))
    }

    /// Improves on `whole`, the passage across `piece`, until halving no longer changes it.
    fn refine(
        &mut self,
        piece: Piece,
        inflows: &[&V],
        whole: Passages<V>,
        depth: usize,
    ) -> Passages<V> {
        let exhausted = depth == MAX_DEPTH || self.halvings >= MAX_HALVINGS;
        match &whole {
            Ok(passages) if passages.iter().all(|passage| passage.resolved) => return whole,
            Err(error) if !error.is_recoverable() => return whole,
            Err(error) if exhausted => return Err(error.clone().under(Circumstance::Refined)),
            _ => self.halvings += 1,
        }
        let [later, earlier] = piece.halves();
        let first = self.crosser.cross(&mut self.tracks, later, inflows);
        let mut second = first.as_ref().ok().map(|first| {
            self.crosser
                .cross(&mut self.tracks, earlier, &outflows(first))
        });
        if let Some(Err(error)) = &second
            && !error.is_recoverable()
        {
            return Err(error.clone());
        }
        if let (Ok(whole), Ok(first), Some(Ok(halves))) = (&whole, &first, &mut second) {
            let changes = self.changes(whole, first, halves)?;
            if exhausted || changes.iter().all(|change| change.small) {
                for ((passage, first), change) in halves.iter_mut().zip(first).zip(changes) {
                    passage.tally += &first.tally;
                    passage.tally.unresolved += change.total;
                    passage.tally.unsettled += change.split;
                }
                return Ok(std::mem::take(halves));
            }
        }
        drop(whole);
        let unchanged = first
            .as_ref()
            .is_ok_and(|first| first.iter().all(|passage| passage.resolved));
        let first = self.refine(later, inflows, first, depth + 1)?;
        let second = second.filter(|_| unchanged).unwrap_or_else(|| {
            self.crosser
                .cross(&mut self.tracks, earlier, &outflows(&first))
        });
        let mut second = self.refine(earlier, &outflows(&first), second, depth + 1)?;
        second
            .iter_mut()
            .zip(&first)
            .for_each(|(second, first)| second.tally += &first.tally);
        Ok(second)
    }

    /// What taking a piece in two halves changed, for each quantity.
    fn changes(
        &mut self,
        whole: &[Passage<V>],
        first: &[Passage<V>],
        second: &[Passage<V>],
    ) -> Result<Vec<Change>> {
        let distance = |(a, b): (&Passage<V>, &Passage<V>)| {
            sums::<V, 2, 1>([a.outflow.values(), b.outflow.values()], |[a, b]| {
                [(a - b).powi(2)]
            })[0]
        };
        let mut distances: Vec<f64> = whole.iter().zip(second).map(distance).collect();
        self.crosser.context.sum_slice(&mut distances)?;
        let change = |index: usize| {
            let (whole, mut halves) = (&whole[index], first[index].tally.clone());
            halves += &second[index].tally;
            let total = ((halves.error() - whole.tally.error())
                + (halves.value - whole.tally.value)
                + (second[index].carried - whole.carried))
                .abs()
                + first[index].unseen
                + second[index].unseen;
            let split = halves
                .terms
                .iter()
                .zip(whole.tally.terms)
                .map(|(new, old)| (new - old).abs())
                .sum();
            // Where phi has all but died away, its relative accuracy no longer matters.
            self.peaks[index] = self.peaks[index].max(first[index].size);
            let size = first[index].size.max(1e-3 * self.peaks[index]);
            let track = &mut self.tracks[index];
            if track.negligible == 0.0 {
                track.negligible = TOLERANCE * halves.error().abs().min(whole.tally.error().abs());
            }
            let allowed = track.negligible + 10.0 * halves.rounding_squares.sqrt();
            Change {
                total,
                split,
                small: total <= allowed && distances[index].sqrt() <= ADJOINT_TOLERANCE * size,
            }
        };
        Ok((0..whole.len()).map(change).collect())
    }
}

struct Change {
    total: f64,
    split: f64,
    small: bool,
}

fn outflows<V>(passages: &[Passage<V>]) -> Vec<&V> {
    passages.iter().map(|passage| &passage.outflow).collect()
}
