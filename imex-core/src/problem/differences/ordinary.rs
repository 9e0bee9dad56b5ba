//! A Jacobian where all goes well, in few passes. The adjoint takes several for each step.

use super::Differences;
use super::curvature::is_straight;
use crate::error::Result;
use crate::linalg::Matrix;
use crate::problem::context::Context;
use crate::vector::State;
use crate::vector::passes::update;

impl<V: State> Differences<V> {
    /// Fills `matrix` with one sample for each colour, or two if central. Returns false if that met the
    /// edge of the term's domain or, if it `watches`, curvature.
    pub(crate) fn fill_if_ordinary(
        &mut self,
        context: &mut Context<'_, V>,
        y: &V,
        matrix: &mut Matrix,
        watches: bool,
    ) -> Result<bool> {
        let mut vectors = [(); 5].map(|()| context.borrow_vector());
        let [outward, inward, per_outward, per_inward, lean] =
            vectors.each_mut().map(V::values_mut);
        let (y, amount, is_central) = (y.values(), self.relative, self.central);
        let floor = self.floor;
        update::<V, 1>(outward, [y], move |_, [y]| {
            (y + (amount * y.abs().max(floor)).copysign(y)) - y
        });
        update::<V, 1>(per_outward, [outward], |_, [a]| a.recip());
        if is_central {
            update::<V, 2>(inward, [y, outward], |_, [y, a]| {
                (y + if a.abs() >= y.abs() { 0.5 * a } else { -a }) - y
            });
            update::<V, 1>(per_inward, [inward], |_, [b]| b.recip());
            update::<V, 2>(lean, [outward, inward], |_, [a, b]| a / (a - b));
        }
        let mut is_ordinary = true;
        for colour in 0..matrix.colours() {
            for (slot, moves) in [&*outward, &*inward]
                .into_iter()
                .enumerate()
                .take(1 + usize::from(is_central))
            {
                let moved = self.moved.values_mut();
                matrix.for_each_column(colour, |column| moved[column] = y[column] + moves[column]);
                self.sample(context, slot)?;
                self.moved.values_mut().copy_from_slice(y);
            }
            let ([ahead, behind], base) =
                (self.samples.each_ref().map(V::values), self.base.values());
            // Cut to one length, they need one bounds check between them.
            let [
                ahead,
                behind,
                base,
                y,
                outward,
                per_outward,
                per_inward,
                lean,
            ] = [
                ahead,
                behind,
                base,
                y,
                outward,
                per_outward,
                per_inward,
                lean,
            ]
            .map(|own| &own[..y.len()]);
            let chord =
                move |row: usize, column: usize| (ahead[row] - base[row]) * per_outward[column];
            let chords = move |row: usize, column: usize| {
                [
                    chord(row, column),
                    (behind[row] - base[row]) * per_inward[column],
                ]
            };
            let parabola = move |[first, second]: [f64; 2], column: usize| {
                first + lean[column] * (second - first)
            };
            match (is_central, watches) {
                (false, _) => matrix.set_colour(colour, chord),
                (true, false) => {
                    matrix.set_colour(colour, |row, column| parabola(chords(row, column), column))
                }
                (true, true) => matrix.set_colour(colour, |row, column| {
                    let chords = chords(row, column);
                    is_ordinary &= is_straight(chords, y[column], outward[column], base[row]);
                    parabola(chords, column)
                }),
            }
        }
        context.give_back(vectors);
        Ok(context.sum([f64::from(!(is_ordinary && matrix.is_finite()))])? == [0.0])
    }
}
