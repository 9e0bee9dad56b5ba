//! The columns of a Jacobian, a group at a time.

use super::{Differences, Move, is_finite};
use crate::error::Result;
use crate::linalg::Matrix;
use crate::problem::context::Context;
use crate::vector::State;

/// Over more than this share of its component, a first-order quotient has too few digits for a very
/// stiff term, and a trace species can seem many times stiffer than it is.
const FIRST_ORDER_SHARE: f64 = 1e-5;

/// Visits columns that share no row.
pub(crate) type Group<'a> = &'a dyn Fn(&mut dyn FnMut(usize));

impl<V: State> Differences<V> {
    /// Fills `matrix`, with one difference for each of its colours.
    pub(crate) fn fill(
        &mut self,
        context: &mut Context<'_, V>,
        y: &V,
        matrix: &mut Matrix,
    ) -> Result<()> {
        if self.floors.seeks_kinks {
            let mut has_kinks = false;
            for colour in 0..matrix.colours() {
                has_kinks |= self.fill_around_kinks(context, y, matrix, colour)?;
            }
            context.floors.seeks_kinks = has_kinks;
            return Ok(());
        }
        for colour in 0..matrix.colours() {
            let twice = self.sample_group(context, y, &|visit| {
                matrix.for_each_column(colour, visit);
            })?;
            matrix.set_colour(colour, |row, column| self.quotient(twice, y, row, column));
        }
        Ok(())
    }

    /// Visits the nonzero entries, with one difference for each column and no matrix.
    pub(crate) fn for_each_entry(
        &mut self,
        context: &mut Context<'_, V>,
        y: &V,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<()> {
        for column in 0..context.len() {
            let twice = self.sample_group(context, y, &|visit| visit(column))?;
            let [first, second] = self.samples.each_ref().map(V::values);
            for (row, &base) in self.base.values().iter().enumerate() {
                if first[row] != base || twice && second[row] != base {
                    let value = self.quotient(twice, y, row, column);
                    if value != 0.0 {
                        visit(row, column, value);
                    }
                }
            }
        }
        Ok(())
    }

    /// Visits the rows that change when a group of columns is moved.
    pub(crate) fn for_each_changed_row(
        &mut self,
        context: &mut Context<'_, V>,
        y: &V,
        group: Group,
        visit: impl FnMut(usize),
    ) -> Result<()> {
        self.sample_group(context, y, group)?;
        let (sample, base) = (self.samples[0].values(), self.base.values());
        (0..base.len())
            .filter(|&row| sample[row] != base[row])
            .for_each(visit);
        Ok(())
    }

    /// Samples the term outward, and returns whether its quotients need the inward sample too.
    pub(super) fn sample_group(
        &mut self,
        context: &mut Context<'_, V>,
        y: &V,
        group: Group,
    ) -> Result<bool> {
        let coarse = self.sample_side(context, y, group, Move::Outward, 0)?;
        let outside = !is_finite(&self.samples[0]);
        let [coarse, outside] = context.sum([coarse, outside].map(f64::from))?;
        let twice = self.central || coarse + outside > 0.0;
        if twice || self.floors.seeks_kinks {
            self.sample_side(context, y, group, Move::Inward, 1)?;
        }
        if outside > 0.0 && context.sum([f64::from(self.lacks_a_row())])? != [0.0] {
            self.sample_across(context, y, group)?;
        }
        Ok(twice)
    }

    /// Returns whether a component was moved too far for a first-order quotient.
    fn sample_side(
        &mut self,
        context: &mut Context<'_, V>,
        y: &V,
        group: Group,
        side: Move,
        slot: usize,
    ) -> Result<bool> {
        let (y, mut coarse) = (y.values(), false);
        group(&mut |column| {
            let increment = self.increment(side, column, y[column]);
            coarse |= y[column] != 0.0 && increment.abs() > FIRST_ORDER_SHARE * y[column].abs();
            self.moved.values_mut()[column] = y[column] + increment;
        });
        let outcome = self.sample(context, slot);
        group(&mut |column| self.moved.values_mut()[column] = y[column]);
        outcome.map(|()| coarse && self.relative < FIRST_ORDER_SHARE && !self.is_first_order)
    }

    fn lacks_a_row(&self) -> bool {
        let [first, second] = self.samples.each_ref().map(V::values);
        let lacks = |(first, second): (&f64, &f64)| !(first.is_finite() || second.is_finite());
        first.iter().zip(second).any(lacks)
    }

    /// For a domain that ends just outward of zero. Its rows are mirrored into the first sample.
    #[cold]
    fn sample_across(&mut self, context: &mut Context<'_, V>, y: &V, group: Group) -> Result<()> {
        let mut outward = context.borrow_vector();
        std::mem::swap(&mut outward, &mut self.samples[0]);
        self.sample_side(context, y, group, Move::Across, 0)?;
        let rows = outward.values().iter().zip(self.base.values());
        for (sample, (&outward, base)) in self.samples[0].values_mut().iter_mut().zip(rows) {
            *sample = match outward.is_finite() {
                true => outward,
                false => base + (base - *sample),
            };
        }
        context.give_back([outward]);
        if self.lacks_a_row() {
            self.fail(context)?;
        }
        Ok(())
    }

    /// The move to the sample on this `side`, and the slope of the line to it.
    #[inline(always)]
    pub(super) fn chord(&self, side: Move, y: &V, row: usize, column: usize) -> (f64, f64) {
        let sample = &self.samples[usize::from(matches!(side, Move::Inward))];
        let increment = self.increment(side, column, y.values()[column]);
        let change = sample.values()[row] - self.base.values()[row];
        (increment, change / increment)
    }

    /// The slope at the point of the parabola through two samples, or of the line through one.
    #[inline(always)]
    pub(super) fn quotient(&self, twice: bool, y: &V, row: usize, column: usize) -> f64 {
        let (a, outward) = self.chord(Move::Outward, y, row, column);
        if !twice {
            return outward;
        }
        let (b, inward) = self.chord(Move::Inward, y, row, column);
        match (outward.is_finite(), inward.is_finite()) {
            (true, true) => outward + a / (a - b) * (inward - outward),
            (true, false) => outward,
            (false, _) => inward,
        }
    }
}
