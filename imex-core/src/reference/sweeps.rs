//! One sweep of the reference along a run, and a finer one if that leaves a doubt.

use super::doubt::{Doubt, RELIABLE_SHARE};
use super::effort::Effort;
use super::equation::Equation;
use super::ledger::relative_squares;
use super::march::{Leg, Reference};
use super::scale::Units;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::Stats;
use crate::solve::Node;
use crate::span::Stop;
use crate::step::Tolerance;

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
    let usual = Effort::usual(course.is_adaptive, course.steps + course.kept);
    findings.doubt = findings.sweep(
        equation,
        course,
        if care == Care::Full {
            usual
        } else {
            usual.rough()
        },
    )?;
    if findings.doubt == Some(Doubt::UnresolvedReference) && care == Care::Full {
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
        let (units, checks) = (
            Units::new(course.tolerance.as_ref(), course.initial.len()),
            effort.halvings > 0,
        );
        let mut reference = Reference::new(equation, course.initial, units, effort)?;
        let mut time = course.start;
        self.stats += (course.walk)(&mut |node| {
            if node.time != time {
                reference.advance(Leg::new(
                    course.stops,
                    (time, node.time),
                    node.time == course.end,
                    node.state,
                ))?;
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
