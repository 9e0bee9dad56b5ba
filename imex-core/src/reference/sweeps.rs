//! One sweep of the reference along a run, and a finer one if that leaves a doubt.

use super::doubt::{Doubt, RELIABLE_SHARE};
use super::effort::Effort;
use super::equation::Equation;
use super::itinerary::Itinerary;
use super::journey::Journey;
use super::ledger::relative_squares;
use super::scale::Units;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::Stats;
use crate::solve::Node;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Thoroughness {
    Full,
    /// One loose sweep, for the size of the error alone.
    Rough,
}

pub(super) type Visitor<'a> = &'a mut dyn FnMut(Node) -> Result<()>;

/// A run, with the state's type erased.
pub(super) struct Course<'a> {
    pub(super) itinerary: &'a Itinerary,
    pub(super) initial: &'a [f64],
    /// The time of each discontinuity, and the states before and after it.
    pub(super) jumps: Vec<(f64, [&'a [f64]; 2])>,
    /// The run's units, and whether its steps kept to them.
    pub(super) units: &'a dyn Fn() -> Units,
    pub(super) is_adaptive: bool,
    pub(super) steps: usize,
    pub(super) kept: usize,
    /// Shows the run's states in order.
    pub(super) walk: &'a dyn Fn(Visitor) -> Result<Stats>,
}

/// States end to end.
#[derive(Clone, Default)]
pub(super) struct Rows {
    pub(super) errors: Vec<f64>,
    pub(super) corrected: Vec<f64>,
    pub(super) uncertainties: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Findings {
    pub(super) kept: Rows,
    pub(super) end: Rows,
    /// The error of the time of each station.
    pub(super) delays: Vec<f64>,
    pub(super) doubt: Option<Doubt>,
    pub(super) stats: Stats,
}

impl Rows {
    fn zeros(len: usize) -> Result<Self, ErrorKind> {
        let zeros = || {
            let mut values = Vec::new();
            values
                .try_reserve_exact(len)
                .map_err(|_| ErrorKind::TooLarge {
                    what: "the error at every kept time",
                    remedy: "keep fewer states, with `Keep::End` or `Keep::Times`",
                })?;
            values.resize(len, 0.0);
            Ok::<_, ErrorKind>(values)
        };
        Ok(Self {
            errors: zeros()?,
            corrected: zeros()?,
            uncertainties: zeros()?,
        })
    }

    /// Writes a row for the run's state `y`. In a sweep that checks the one before, how far it moves
    /// that row is uncertain too. `Z` `is_like` the run if it is at the same time, or the same root.
    fn write(&mut self, index: usize, journey: &Journey, y: &[f64], is_like: bool, checks: bool) {
        let reference = &journey.reference;
        let (z, row) = (&reference.z, index * y.len()..(index + 1) * y.len());
        let (corrected, uncertainty) = (
            &mut self.corrected[row.clone()],
            &mut self.uncertainties[row.clone()],
        );
        if journey.doubt().is_some() || !is_like {
            uncertainty.fill(f64::INFINITY);
            // What a coarser sweep found is then the best there is.
            if checks && journey.is_lost() {
                return;
            }
        } else {
            reference.ledger.uncertainty(
                &reference.scale,
                z,
                checks.then_some(corrected),
                uncertainty,
            );
        }
        corrected.copy_from_slice(z);
        let errors = z.iter().zip(y).map(|(z, y)| z - y);
        self.errors[row]
            .iter_mut()
            .zip(errors)
            .for_each(|(kept, error)| *kept = error);
    }
}

pub(super) fn find(
    equation: &mut dyn Equation,
    course: &Course,
    thoroughness: Thoroughness,
) -> Result<Findings> {
    let len = course.initial.len();
    let kept = Rows::zeros(len.saturating_mul(course.kept));
    let mut findings = Findings {
        kept: equation.agree(kept.map_err(Error::from))?,
        end: Rows::zeros(len)?,
        ..Findings::default()
    };
    let usual = Effort::usual(course.is_adaptive, course.steps + course.kept);
    findings.doubt = findings.sweep(
        equation,
        course,
        if thoroughness == Thoroughness::Full {
            usual
        } else {
            usual.rough()
        },
    )?;
    if findings.doubt == Some(Doubt::UnresolvedReference) && thoroughness == Thoroughness::Full {
        findings.doubt = findings.sweep(equation, course, usual.finer())?;
    }
    Ok(findings)
}

impl Findings {
    fn sweep(
        &mut self,
        equation: &mut dyn Equation,
        course: &Course,
        effort: Effort,
    ) -> Result<Option<Doubt>> {
        let (units, checks) = ((course.units)(), effort.halvings > 0);
        let itinerary = course.itinerary;
        let is_reset_at_end = course
            .jumps
            .last()
            .is_some_and(|jump| jump.0 == itinerary.end);
        let mut journey = Journey::new(equation, itinerary, course.initial, units, effort)?
            .keeping_final_time(!is_reset_at_end);
        let mut jumps = course.jumps.iter().peekable();
        self.stats += (course.walk)(&mut |node| {
            // A run that could not be made again shows only the nodes that it kept.
            while let Some(&(time, [before, after])) =
                jumps.next_if(|jump| itinerary.span.is_before(jump.0, node.time))
            {
                if time != journey.node() {
                    journey.advance(time, before)?;
                }
                journey.leave(after)?;
            }
            let sides = jumps
                .peek()
                .filter(|jump| jump.0 == node.time)
                .map(|jump| jump.1);
            let [before, after] = sides.unwrap_or([node.state; 2]);
            if node.time != journey.node() {
                journey.advance(node.time, before)?;
            }
            if !node.precedes_a_jump {
                journey.leave(after)?;
            }
            let is_like = sides.is_some() || journey.is_abreast();
            if let Some(index) = node.kept {
                self.kept
                    .write(index, &journey, node.state, is_like, checks);
            }
            if node.is_last {
                if is_reset_at_end && !journey.is_lost() {
                    journey.reference.measure(Some(after))?;
                }
                self.end.write(0, &journey, node.state, is_like, checks);
            }
            Ok(())
        })?;
        let verdict = self.judge(&mut journey, checks)?;
        journey.finish()?;
        self.stats += journey.reference.stats;
        self.delays = std::mem::take(&mut journey.delays);
        if journey.doubt().is_some() {
            self.end.uncertainties.fill(f64::INFINITY);
        }
        Ok(journey.doubt().or(verdict))
    }

    /// The doubt about the error at the end.
    fn judge(&self, journey: &mut Journey, checks: bool) -> Result<Option<Doubt>> {
        let reference = &mut journey.reference;
        let (scale, ledger, z) = (&reference.scale, &reference.ledger, &reference.z);
        let squares = relative_squares(scale, z, &self.end.uncertainties);
        let [square] = reference.equation.means(squares)?;
        Ok(if scale.typical == 0.0 && ledger.rounding() == 0.0 {
            // With no step, or a state that stays zero, there is nothing to round.
            None
        } else if ledger.is_at_rounding(scale) {
            Some(Doubt::Rounding)
        } else if square <= RELIABLE_SHARE.powi(2) && (checks || !ledger.is_out_of_its_depth(scale))
        {
            None
        } else {
            Some(Doubt::UnresolvedReference)
        })
    }
}
