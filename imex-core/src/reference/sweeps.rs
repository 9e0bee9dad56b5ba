//! One sweep of the reference along a run, and a finer one if that leaves a doubt.

use super::doubt::Doubt;
use super::equation::Equation;
use super::ledger::relative_squares;
use super::march::{Effort, Leg, Reference};
use super::scale::Units;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::Stats;
use crate::solve::Node;
use crate::span::Stop;
use crate::step::{Interval, Tolerance, one_sided};

/// An error is reliable when its uncertainty is at most this share of it.
const RELIABLE_SHARE: f64 = 0.25;
/// An adaptive run's error is seldom below this share of its tolerance for long, so the first sweep
/// spends nothing on the moments when it is.
const ADAPTIVE_BASE: f64 = 0.03;
/// Its steps keep the error of a lower order within the tolerance, and add less than this themselves.
const ADAPTIVE_LOCAL: f64 = 0.3;
/// A sweep attempts at most this many steps, and so many more for each of the run's.
const SPARE_ATTEMPTS: usize = 20_000;
const ATTEMPTS_PER_STEP: usize = 32;
/// The second sweep halves every step, and leaves this much less in each.
const FINER_SLACK: f64 = 0.1;
/// A rough one finds the error to some 20%.
const ROUGH_SLACK: f64 = 20.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Care {
    Full,
    /// One loose sweep, for the size of the error alone.
    Rough,
}

pub(super) type Visitor<'a> = &'a mut dyn FnMut(Node) -> Result<()>;

/// A run, with the state's type erased.
pub(super) struct Course<'a> {
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) initial: &'a [f64],
    pub(super) stops: &'a [Stop],
    /// The run's units, and whether its steps kept to them.
    pub(super) tolerance: Option<Tolerance>,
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
    /// that row is uncertain too.
    fn write(&mut self, index: usize, reference: &Reference, y: &[f64], checks: bool) {
        let (z, row) = (&reference.z, index * y.len()..(index + 1) * y.len());
        let (corrected, uncertainty) = (
            &mut self.corrected[row.clone()],
            &mut self.uncertainties[row.clone()],
        );
        if reference.gave_up {
            // What a coarser sweep found is then the best there is.
            uncertainty.fill(f64::INFINITY);
            if checks {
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

pub(super) fn find(equation: &mut dyn Equation, course: &Course, care: Care) -> Result<Findings> {
    let len = course.initial.len();
    let kept = Rows::zeros(len.saturating_mul(course.kept));
    let mut findings = Findings {
        kept: equation.agree(kept.map_err(Error::from))?,
        end: Rows::zeros(len)?,
        ..Findings::default()
    };
    let attempts = ATTEMPTS_PER_STEP
        .saturating_mul(course.steps + course.kept)
        .saturating_add(SPARE_ATTEMPTS);
    let usual = Effort {
        slack: if care == Care::Full { 1.0 } else { ROUGH_SLACK },
        base: if course.is_adaptive {
            ADAPTIVE_BASE
        } else {
            0.0
        },
        local: if course.is_adaptive {
            ADAPTIVE_LOCAL
        } else {
            f64::INFINITY
        },
        halvings: 0,
        attempts,
    };
    findings.doubt = findings.sweep(equation, course, usual)?;
    if findings.doubt == Some(Doubt::UnresolvedReference) && care == Care::Full {
        let finer = Effort {
            slack: FINER_SLACK,
            base: 0.0,
            halvings: 1,
            attempts: attempts.saturating_mul(2),
            ..usual
        };
        findings.doubt = findings.sweep(equation, course, finer)?;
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
        let (units, checks) = (
            Units::new(course.tolerance.as_ref(), course.initial.len()),
            effort.halvings > 0,
        );
        let mut reference = Reference::new(equation, course.initial, units, effort)?;
        let mut time = course.start;
        self.stats += (course.walk)(&mut |node| {
            if node.time != time {
                let (interval, follows_stop) =
                    one_sided(course.stops, Interval::between(time, node.time));
                reference.advance(Leg {
                    interval,
                    follows_stop,
                    is_last: node.time == course.end,
                    y: node.state,
                })?;
                time = node.time;
            }
            if let Some(index) = node.kept {
                self.kept.write(index, &reference, node.state, checks);
            }
            if node.is_last {
                self.end.write(0, &reference, node.state, checks);
            }
            Ok(())
        })?;
        self.stats += reference.stats;

        let (scale, ledger, z) = (&reference.scale, &reference.ledger, &reference.z);
        let squares = relative_squares(scale, z, &self.end.uncertainties);
        let [square] = reference.equation.means(squares)?;
        Ok(if reference.gave_up {
            Some(Doubt::WorkLimit)
        } else if scale.typical == 0.0 && ledger.rounding() == 0.0 {
            // With no step, or a state that stays zero, there is nothing to round.
            None
        } else if ledger.rounding() >= RELIABLE_SHARE * scale.typical {
            Some(Doubt::Rounding)
        } else if square <= RELIABLE_SHARE.powi(2) && (checks || !ledger.is_out_of_its_depth(scale))
        {
            None
        } else {
            Some(Doubt::UnresolvedReference)
        })
    }
}
