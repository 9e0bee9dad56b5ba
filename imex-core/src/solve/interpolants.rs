//! The interpolants of a run's steps, kept for dense output after it.

use super::mesh::TOO_LONG;
use crate::error::ErrorKind;
use crate::step::{Interpolant, Interval};

#[derive(Clone, Debug, Default)]
pub(super) struct Interpolants {
    intervals: Vec<Interval>,
    rows: Vec<f64>,
}

impl Interpolants {
    /// The bytes that one takes, if it has this many values.
    pub(super) fn size(values: usize) -> usize {
        size_of::<Interval>() + values * size_of::<f64>()
    }

    pub(super) fn push(&mut self, interpolant: Interpolant) -> Result<(), ErrorKind> {
        (self.intervals.try_reserve(1))
            .and(self.rows.try_reserve(interpolant.rows.len()))
            .map_err(|_| TOO_LONG)?;
        self.intervals.push(interpolant.interval);
        self.rows.extend_from_slice(interpolant.rows);
        Ok(())
    }

    /// The start, the length and the end of each step, and all the rows.
    pub(super) fn to_numbers(&self) -> (Vec<f64>, Vec<f64>) {
        let steps = self
            .intervals
            .iter()
            .flat_map(|own| [own.start, own.step, own.end]);
        (steps.collect(), self.rows.clone())
    }

    pub(super) fn from_numbers(steps: &[f64], rows: Vec<f64>) -> Self {
        let steps = steps.as_chunks().0.iter();
        let intervals = steps
            .map(|&[start, step, end]| Interval { start, step, end })
            .collect();
        Self { intervals, rows }
    }

    /// That of the step from `start`.
    pub(super) fn get(&self, start: f64) -> Option<Interpolant<'_>> {
        let index =
            (self.intervals).partition_point(|own| (start - own.start) * own.step.signum() > 0.0);
        let interval = *self.intervals.get(index).filter(|own| own.start == start)?;
        let len = self.rows.len() / self.intervals.len();
        Some(Interpolant {
            interval,
            rows: &self.rows[index * len..][..len],
        })
    }
}
