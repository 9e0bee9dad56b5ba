//! One backward sweep over all steps, for several quantities.

mod booking;
mod stations;

use super::contributions::{Contributions, USELESS_ADJOINT};
use super::cuts::Cuts;
use super::options::EstimateOptions;
use super::quantity::Quantity;
use super::requests::observations;
use super::resolution::Resolution;
use super::retake::Retake;
use super::split::Split;
use super::subinterval::{Cover, Segment, Subinterval};
use super::track::{Acceptance, Track};
use crate::adjoint::{Element, Iteration, Linearisation, Record, Step, Thrift};
use crate::error::{Error, ErrorKind, Result, UnlessRecoverable};
use crate::problem::{Role, Stats};
use crate::reference::{Link, Traced};
use crate::solve::{Dense, Polynomial, Run};
use crate::step::{Interval, one_sided};
use crate::vector::State;
use crate::vector::rows::{dot, sums};

const TOO_LONG: ErrorKind = ErrorKind::TooLarge {
    what: "the record of the adjoint",
    remedy: "take fewer steps, or do not keep the adjoint",
};

/// What a sweep found.
#[derive(Clone)]
pub(super) struct SweepFindings {
    /// For each quantity, with its adjoint at the start.
    pub(super) quantities: Vec<(Contributions, Vec<f64>)>,
    /// The largest that each component of the state has been.
    pub(super) reached: Vec<f64>,
    pub(super) misdeclared: Option<Role>,
    pub(super) stats: Stats,
}

struct Sweep<'s, 'p, 'q, 'a, V> {
    run: &'s Run<'s, 'p, V>,
    record: &'s Record,
    options: &'s EstimateOptions,
    element: &'s Element,
    terms: Linearisation<'p, V>,
    retake: Retake<'p, V>,
    dense: Dense<'p, V>,
    /// `Z` on the segment in hand. Without it, `Y` is linearised about.
    reference: Option<Polynomial>,
    at: Subinterval,
    iteration: Iteration<'s>,
    /// Whether the weighted residual of `Z` may correct it.
    corrects: bool,
    split: Split<'s>,
    resolution: Resolution,
    tracks: Vec<Track<'q, 'a, V>>,
    cuts: Cuts,
    reached: Vec<f64>,
    /// The run's error at the start of the step.
    error: Vec<f64>,
    /// Why the last subinterval that failed did so.
    failure: Option<Error>,
    has_solved_any: bool,
    misdeclared: Option<Role>,
}

pub(super) fn sweep<V: State>(
    run: &Run<'_, '_, V>,
    record: &Record,
    qois: &[&Quantity<'_, V>],
    options: &EstimateOptions,
) -> Result<SweepFindings> {
    let (degree, adjoint_degree) = options.check(run.engine.facts.order)?;
    let element = Element::new(options.adjoint, adjoint_degree)?;
    Sweep::new(run, record, qois, options, &element, degree)?.finish()
}

impl<'s, 'p, 'q, 'a, V: State> Sweep<'s, 'p, 'q, 'a, V> {
    /// At the end of the run. `degree` is that of `Y`.
    fn new(
        run: &'s Run<'s, 'p, V>,
        record: &'s Record,
        qois: &[&'q Quantity<'a, V>],
        options: &'s EstimateOptions,
        element: &'s Element,
        degree: usize,
    ) -> Result<Self> {
        let (t, y) = (
            run.trajectory.final_time(),
            run.trajectory.final_state().values(),
        );
        let end = if options.refine { &record.ending.z } else { y };
        let thrift = match options {
            _ if !options.refine || options.extra_digits > 0 => Thrift::None,
            _ if qois.iter().any(|qoi| qoi.parameters.is_some()) => Thrift::OneSided,
            _ => Thrift::Interpolated,
        };
        let mut terms = Linearisation::new(
            run.engine.model,
            element,
            (t, &run.engine.model.initial.with_values(end)),
            thrift,
        )?;
        let [error, size] = terms
            .context
            .sum(sums([end, y], |[z, y]| [(z - y).abs(), z.abs()]))?;
        let tracks = qois.iter().map(|qoi| {
            Track::new(
                &mut terms.context,
                element,
                qoi,
                t,
                [end, y],
                options.blocks.len(),
                observations(run, qoi)?,
            )
        });
        let mut sweep = Self {
            tracks: tracks.collect::<Result<_>>()?,
            retake: Retake::new(run, degree)?,
            dense: Dense::new(run.settings.newton(), run.settings.interpolates()),
            reference: options.refine.then(|| Polynomial::new(4, y.len())),
            at: Subinterval::new(element, end),
            iteration: Iteration::new(element, y.len()),
            split: Split::new(
                element,
                run.engine.facts.plan,
                options.owners::<V>(y.len())?,
                y.len(),
            ),
            resolution: Resolution::new(
                options,
                record.segments,
                (run.engine.model.span.0, t).into(),
                error / size,
            ),
            corrects: !options.is_rough
                && !record.ending.has_jitter
                && !record.ending.is_boundless(),
            cuts: Cuts::default(),
            reached: vec![0.0; y.len()],
            error: vec![0.0; y.len()],
            failure: None,
            has_solved_any: false,
            misdeclared: None,
            element,
            run,
            record,
            options,
            terms,
        };
        if options.is_rough {
            sweep.terms.economise();
        }
        for track in &mut sweep.tracks {
            track.reduce_at(&mut sweep.terms, (t, end))?;
        }
        Ok(sweep)
    }

    /// Goes back to the start.
    fn finish(mut self) -> Result<SweepFindings> {
        let record = self.record;
        let mut stats = record.backwards(self.run, &mut |step| self.cross_step(&step))?;
        // What fails everywhere is a broken callback, and no trouble with the solution.
        if let Some(error) = self.failure.take_if(|_| !self.has_solved_any) {
            return Err(error);
        }
        for link in record.opening.links_of(0).iter().rev() {
            if let Link::Visit(visit) = link {
                self.visit(&record.opening, *visit, None)?;
            }
        }
        self.keep_adjoints()?;
        stats += self.dense.stats();
        stats += self.terms.context.stats;
        stats += self.retake.stats();
        stats.krylov_iterations += self.iteration.krylov_iterations;
        Ok(SweepFindings {
            quantities: self
                .tracks
                .into_iter()
                .map(|track| (track.found, track.adjoint.inflow))
                .collect(),
            reached: self.reached,
            misdeclared: self.misdeclared,
            stats,
        })
    }

    fn keep_adjoints(&mut self) -> Result<()> {
        for Track { found, adjoint, .. } in
            self.tracks.iter_mut().filter(|_| self.options.keep_adjoint)
        {
            let room = found.adjoint.try_reserve(adjoint.inflow.len());
            self.terms
                .context
                .agree(room.map_err(|_| TOO_LONG.into()))?;
            found.adjoint.extend_from_slice(&adjoint.inflow);
        }
        Ok(())
    }

    fn cross_step(&mut self, step: &Step) -> Result<()> {
        self.keep_adjoints()?;
        if !self.options.is_rough {
            self.retake.take(step)?;
        }
        let legs = || step.links.iter().filter_map(Link::leg);
        // Where `Z` stands still, nothing weighs the stages.
        self.retake.has_stages &=
            legs().all(|leg| !leg.substeps.is_empty() || leg.run_times[0] == leg.run_times[1]);
        let mut start = (step.interval.start, step.y[0]);
        for link in step.links.iter().rev() {
            match link {
                Link::Visit(visit) => self.visit(step.path, *visit, Some(step))?,
                Link::Leg(leg) => start = self.cross_leg(step, leg)?,
            }
        }
        self.book_step(step, start)
    }

    /// Returns the time and the state at the start of what is linearised about.
    fn cross_leg<'z>(&mut self, step: &Step<'z>, traced: &Traced) -> Result<(f64, &'z [f64])> {
        let inside = |[start, end]: [f64; 2]| {
            one_sided(&self.run.engine.stops, Interval::between(start, end)).0
        };
        let Interval { start, end, .. } = step.interval;
        let cover = Cover {
            step: inside([start, end]),
            fractions: traced.run_times.map(|time| (time - start) / (end - start)),
            is_shifted: traced.times != traced.run_times,
        };
        let (leg, segments) = (inside(traced.times), traced.substeps.clone());
        let ends = match self.reference {
            Some(_) => [segments.start, segments.end].map(|segment| step.path.start(segment)),
            None => step.y,
        };
        if traced.run_times[0] != end && traced.run_times[1] == end {
            for track in &mut self.tracks {
                track.found.iteration += dot(&track.adjoint.inflow, &self.retake.gap);
            }
        }
        if segments.is_empty() {
            return self.cross_alone(cover).map(|()| (traced.times[0], ends[0]));
        }
        self.terms
            .enter([(leg.start, ends[0]), (leg.end, ends[1])])?;
        self.at.enter_leg(cover.fractions[1]);
        if self.reference.is_none() {
            self.cross_segment(Segment {
                leg,
                from: 0.0,
                share: 1.0,
                cover,
            })?;
        }
        for segment in segments.rev() {
            let Some(reference) = &mut self.reference else {
                break;
            };
            step.path.fit(segment, reference);
            let (from, share) = step.path.shares(segment);
            self.cross_segment(Segment {
                leg,
                from,
                share,
                cover,
            })?;
        }
        let steps = self.record.mesh.steps();
        let is_checked =
            traced.run_times[0] == start && [0, steps / 2, steps - 1].contains(&step.index);
        if is_checked && self.misdeclared.is_none() && !self.options.is_rough {
            self.misdeclared = self.terms.misdeclared(leg.at(0.5), ends[1])?;
        }
        Ok((traced.times[0], ends[0]))
    }

    fn cross_segment(&mut self, segment: Segment) -> Result<()> {
        self.cuts
            .start((self.options.substeps as f64 * segment.share).ceil() as usize);
        while let Some((bounds, depth)) = self.cuts.next() {
            self.at.place(
                self.element,
                segment,
                bounds,
                &mut self.retake.galerkin,
                self.reference.as_mut(),
            );
            match self.attempt(depth)? {
                0 => self.cuts.accept(
                    self.tracks
                        .iter()
                        .all(|track| self.resolution.has_left_layer(track)),
                ),
                halvings => {
                    self.resolution.spend(halvings);
                    self.cuts.halve(halvings);
                }
            }
        }
        self.tracks.iter_mut().for_each(Track::end_segment);
        let is_resolved = self
            .tracks
            .iter()
            .all(|track| track.passage.plain_error <= self.resolution.tolerance);
        self.resolution.earn(&self.at, is_resolved);
        if self.reference.is_some()
            && self
                .tracks
                .iter()
                .all(|track| track.found.adjoint_error > USELESS_ADJOINT)
        {
            self.terms.economise();
        }
        Ok(())
    }

    /// Crosses the subinterval, or else returns how many times to halve it.
    fn attempt(&mut self, depth: u32) -> Result<u32> {
        self.terms.context.stats.adjoint_steps += 1;
        self.terms.settle(&self.at.times, &mut self.at.states)?;
        if !self.terms.context.term(Role::Explicit).is_zero()
            || !self.options.blocks.is_empty()
            || self.tracks.iter().any(|track| track.qoi.has_integral())
        {
            let times = self
                .at
                .run_times
                .as_deref()
                .unwrap_or(&self.at.times[..self.at.points]);
            self.terms.settle(times, &mut self.at.galerkin)?;
        }
        for track in &mut self.tracks {
            track.integrate(&mut self.terms.context, self.element, &self.at)?;
        }
        match self.solve() {
            Err(error) if error.is_recoverable() && self.reference.is_some() => {
                self.failure = Some(error);
                return Ok(self.pass_over_or_halve(depth));
            }
            solved => solved?,
        }
        self.has_solved_any = true;
        for track in &mut self.tracks {
            track.measure(&mut self.terms, self.element, &self.at)?;
        }
        let (mut halvings, mut second_difference) = (0, None);
        for track in &mut self.tracks {
            if track.passage.jump > self.resolution.least_chased(track, &self.at) {
                if second_difference.is_none() {
                    second_difference = self
                        .at
                        .second_difference_in_time(&mut self.terms)
                        .unless_recoverable()?;
                }
                track.attribute_jump(
                    &mut self.terms.context,
                    &self.at,
                    second_difference.as_deref(),
                )?;
            }
            halvings = halvings.max(self.resolution.halvings(track, &self.at, depth));
        }
        if halvings == 0 {
            self.accept(depth)?;
        }
        Ok(halvings)
    }

    /// Passing over leaves the adjoint as it is, which spoils all but the total.
    fn pass_over_or_halve(&mut self, depth: u32) -> u32 {
        if self.resolution.halves_a_failure(depth) {
            return 1;
        }
        self.tracks.iter_mut().for_each(Track::pass_over);
        self.at.accept();
        0
    }

    fn accept(&mut self, depth: u32) -> Result<()> {
        let is_split = self
            .split
            .prepare(&mut self.at, &mut self.retake, &mut self.terms)
            .unless_recoverable()?
            .is_some();
        let (least_jump, has_chased) = (
            self.resolution.least_jump(&self.at),
            self.resolution.has_chased(&self.at, depth),
        );
        for track in &mut self.tracks {
            let phi = &track.outer.as_ref().unwrap_or(&track.adjoint).rows;
            match is_split {
                true => self.split.add(&self.at, &self.retake, phi, &mut track.sums),
                false => track.step.unsettled = 1.0,
            }
            let is_usable =
                track.found.adjoint_error + track.passage.weighted_error <= USELESS_ADJOINT;
            let trusts = self.reference.is_none() || self.corrects && is_usable;
            track.accept(
                &self.at,
                Acceptance {
                    trusts,
                    tolerance: self.resolution.tolerance,
                    least_jump,
                    has_chased,
                },
            );
        }
        self.at.accept();
        Ok(())
    }

    /// Solves every adjoint, with one set of Jacobians and factors.
    fn solve(&mut self) -> Result<()> {
        self.at.linearise(self.element, &mut self.terms)?;
        for track in &mut self.tracks {
            let negligible = self.resolution.negligible(track);
            track.solve(
                &mut self.iteration,
                &mut self.terms,
                &self.at,
                negligible,
                self.resolution.iteration_tolerance,
            )?;
        }
        Ok(())
    }
}
