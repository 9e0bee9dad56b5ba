//! A Jacobian where all goes well, in few passes. The adjoint takes several for each step.

use super::curvature::is_straight;
use super::{Differences, Move, increment};
use crate::error::Result;
use crate::linalg::{Matrix, with_simd};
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
        let (y, relative, floor) = (y.values(), self.relative, self.floor);
        let moved = move |side: Move, y: f64| {
            y + increment(side, y, (relative * y.abs().max(floor)).copysign(y), false)
        };
        update::<V, 1>(outward, [y], move |_, [y]| moved(Move::Outward, y));
        update::<V, 2>(per_outward, [outward, y], |_, [a, y]| (a - y).recip());
        if self.central {
            update::<V, 1>(inward, [y], move |_, [y]| moved(Move::Inward, y));
            update::<V, 2>(per_inward, [inward, y], |_, [b, y]| (b - y).recip());
            update::<V, 3>(lean, [outward, inward, y], |_, [a, b, y]| (a - y) / (a - b));
        }
        let mut is_ordinary = true;
        for colour in 0..matrix.colours() {
            let sides = [&*outward, &*inward];
            for (slot, side) in sides[..1 + usize::from(self.central)].iter().enumerate() {
                matrix.copy_columns(colour, side, self.moved.values_mut());
                self.sample(context, slot)?;
            }
            matrix.copy_columns(colour, y, self.moved.values_mut());
            let ([ahead, behind], base) =
                (self.samples.each_ref().map(V::values), self.base.values());
            let (rows, columns) = (
                [ahead, behind, base],
                [y, outward, per_outward, per_inward, lean],
            );
            is_ordinary &= set_quotients(matrix, colour, rows, columns, self.central, watches);
        }
        context.give_back(vectors);
        Ok(context.sum([f64::from(!(is_ordinary && matrix.is_finite()))])? == [0.0])
    }
}

/// Returns false if it `watches`, and some entry is not straight.
fn set_quotients(
    matrix: &mut Matrix,
    colour: usize,
    rows: [&[f64]; 3],
    columns: [&[f64]; 5],
    is_central: bool,
    watches: bool,
) -> bool {
    let mut is_ordinary = true;
    with_simd(
        #[inline(always)]
        |_| match (is_central, watches) {
            (false, _) => matrix.set_colour_from(
                colour,
                (rows, columns),
                #[inline(always)]
                |[ahead, _, base], [_, _, per_outward, ..]| (ahead - base) * per_outward,
            ),
            (true, false) => matrix.set_colour_from(
                colour,
                (rows, columns),
                #[inline(always)]
                |row, column| parabola(row, column).0,
            ),
            (true, true) => matrix.set_colour_from(
                colour,
                (rows, columns),
                #[inline(always)]
                |row, column @ [y, outward, ..]| {
                    let (slope, chords) = parabola(row, column);
                    is_ordinary &= is_straight(chords, y, outward - y, row[2]);
                    slope
                },
            ),
        },
    );
    is_ordinary
}

/// Its slope at the point, and its two chords.
#[inline(always)]
fn parabola(
    [ahead, behind, base]: [f64; 3],
    [_, _, per_outward, per_inward, lean]: [f64; 5],
) -> (f64, [f64; 2]) {
    let (first, second) = ((ahead - base) * per_outward, (behind - base) * per_inward);
    (first + lean * (second - first), [first, second])
}
