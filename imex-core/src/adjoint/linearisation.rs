//! The problem, linearised at the quadrature nodes of one piece of a step.
//!
//! About `Y` itself, the residual is `f(Y) + g(Y) - Y'` and what is neglected goes as `|y - Y|^2`.
//! About a companion `Z`, each term becomes `f(Z) + f'(Z) (Y - Z)` and only `|y - Z|^2` is
//! neglected, however far `Y` swings between its nodes.

use super::element::Element;
use super::piece::Piece;
use super::replay::Replay;
use crate::error::{ErrorKind, Result};
use crate::linalg::legendre;
use crate::problem::{
    Context, Differences, Jacobian, Part, Purpose, increment_floor, probe_pattern,
};
use crate::step::Interval;
use crate::vector::passes::{add, dot, magnitude, offset, sums, vectorised};
use crate::vector::rows::{CHUNK, chunks, mix_chunk, slices, slices_mut};
use crate::vector::{State, copy};

pub(crate) struct Linearisation<V> {
    pub(crate) interval: Interval,
    /// The nodes, as fractions of the step and as times.
    pub(crate) fractions: Vec<f64>,
    pub(crate) times: Vec<f64>,
    /// What is linearised about: `Z` if there is a companion, else `Y`.
    pub(crate) points: Vec<V>,
    /// `Y`, if there is a companion.
    galerkin: Vec<V>,
    /// `f` at `Y`.
    pub(crate) explicit: Vec<V>,
    pub(crate) residuals: Vec<V>,
    /// For each part, one for each node, or one in all if it is constant.
    jacobians: [Vec<Jacobian<V>>; 2],
}

impl<V: State> Linearisation<V> {
    pub(crate) fn new(context: &Context<'_, V>, points: usize, with_companion: bool) -> Self {
        let jacobians = Part::BOTH.map(|part| {
            let make = || Jacobian::new(context, part, Purpose::TransposedProducts);
            let mut jacobians = Vec::from_iter((!context.term(part).is_zero()).then(make));
            if jacobians.first().is_some_and(|first| !first.is_constant()) {
                jacobians.resize_with(points, make);
            }
            jacobians
        });
        Self {
            interval: Interval::default(),
            fractions: vec![0.0; points],
            times: vec![0.0; points],
            points: context.many_zeros(points),
            galerkin: context.many_zeros(if with_companion { points } else { 0 }),
            explicit: context.many_zeros(points),
            residuals: context.many_zeros(points),
            jacobians,
        }
    }

    /// `Y` at the nodes.
    pub(crate) fn solution(&self) -> &[V] {
        if self.galerkin.is_empty() {
            &self.points
        } else {
            &self.galerkin
        }
    }

    pub(crate) fn middle(&self) -> usize {
        self.times.len() / 2
    }

    pub(super) fn jacobian(&self, part: Part, node: usize) -> Option<&Jacobian<V>> {
        let jacobians = &self.jacobians[part as usize];
        jacobians.get(node).or(jacobians.first())
    }

    pub(crate) fn move_to(
        &mut self,
        context: &mut Context<'_, V>,
        replay: &Replay<'_, '_, V>,
        element: &Element,
        piece: Piece,
    ) -> Result<()> {
        let step = replay.polynomial.interval;
        self.interval = piece.of(step);
        for (node, s) in element.nodes.iter().enumerate() {
            self.fractions[node] = piece.at(*s);
            self.times[node] = step.at(self.fractions[node]);
        }
        match replay.companion() {
            Some(companion) => {
                companion.values(piece, &self.fractions, &mut slices_mut(&mut self.points));
                replay
                    .polynomial
                    .values(&self.fractions, &mut slices_mut(&mut self.galerkin));
            }
            None => replay
                .polynomial
                .values(&self.fractions, &mut slices_mut(&mut self.points)),
        }
        for node in 0..element.points() {
            if context.term(Part::Implicit).is_zero() {
                self.residuals[node].values_mut().fill(0.0);
            }
            for part in context.parts() {
                self.evaluate(context, part, node)?;
            }
            complete_residual(
                self.residuals[node].values_mut(),
                self.explicit[node].values(),
                replay,
                self.fractions[node],
            );
        }
        Ok(())
    }

    fn evaluate(&mut self, context: &mut Context<'_, V>, part: Part, node: usize) -> Result<()> {
        let (t, point) = (self.times[node], &self.points[node]);
        let out = if part == Part::Explicit {
            &mut self.explicit[node]
        } else {
            &mut self.residuals[node]
        };
        let jacobians = &mut self.jacobians[part as usize];
        let own = node.min(jacobians.len() - 1);
        let jacobian = &mut jacobians[own];
        if !jacobian.is_final() {
            copy(jacobian.place(context, t), point);
            jacobian.evaluate(context)?;
        }
        let Some(y) = self
            .galerkin
            .get(node)
            .filter(|_| context.is_nonlinear(part))
        else {
            return context.eval(part, t, self.galerkin.get(node).unwrap_or(point), out);
        };
        let (mut gap, mut change) = (context.borrow_vector(), context.borrow_vector());
        offset(&mut gap, y, -1.0, point);
        context.eval(part, t, point, out)?;
        jacobian.product(context, &gap, &mut change)?;
        add(out, 1.0, &change);
        context.give_back([gap, change]);
        Ok(())
    }

    /// The first term whose declared structure, linearity or derivatives disagree with a
    /// difference of the term itself, in one irregular direction at the middle node.
    pub(crate) fn misdeclared(&self, context: &mut Context<'_, V>) -> Result<Option<Part>> {
        let node = self.middle();
        let (t, y) = (self.times[node], &self.points[node]);
        let [size] = context.sum([magnitude::<V>(y.values())])?;
        if !size.is_finite() {
            return Err(ErrorKind::NotFinite {
                what: "the solution between nodes",
            }
            .at(t));
        }
        let floor = increment_floor(if size > 0.0 {
            size / context.unknowns
        } else {
            1.0
        });
        let [mut left, mut right, mut differenced, mut declared] =
            [(); 4].map(|()| context.borrow_vector());
        for (index, y) in y.values().iter().enumerate() {
            left.values_mut()[index] = probe_pattern(2 * index) / y.abs().max(floor);
            right.values_mut()[index] = probe_pattern(2 * index + 1) * y.abs().max(floor);
        }
        let mut found = None;
        for part in context.parts() {
            let Some(jacobian) = self
                .jacobian(part, node)
                .filter(|jacobian| jacobian.rests_on_declarations())
            else {
                continue;
            };
            let mut differences = Differences::about(context, part, false, true, t, y)?;
            differences.product(context, y, &right, &mut differenced)?;
            let noise = differences.product_noise(&left);
            differences.finish(context);
            context.divide_by_mass(differenced.values_mut(), false);
            jacobian.transposed_product(context, &left, &mut declared)?;
            let [one, squares] =
                sums::<V, 2, 2>([left.values(), differenced.values()], |[a, b]| {
                    [a * b, (a * b).powi(2)]
                });
            let [one, other, squares, noise] =
                context.sum([one, dot(&declared, &right), squares, noise])?;
            if (one - other).abs() > 1e-3 * squares.sqrt() + noise {
                found = found.or(Some(part));
            }
        }
        context.give_back([left, right, differenced, declared]);
        Ok(found)
    }
}

/// The residual at `s` in a piece, where there is no Jacobian to use.
pub(crate) fn residual_at<V: State>(
    context: &mut Context<'_, V>,
    replay: &Replay<'_, '_, V>,
    (piece, s): (Piece, f64),
    out: &mut V,
) -> Result<()> {
    let fraction = piece.at(s);
    let t = replay.polynomial.interval.at(fraction);
    let [mut y, mut z, mut gap, mut explicit, mut change] =
        [(); 5].map(|()| context.borrow_vector());
    replay.polynomial.values(&[fraction], &mut [y.values_mut()]);
    if let Some(companion) = replay.companion() {
        companion.values(piece, &[fraction], &mut [z.values_mut()]);
        offset(&mut gap, &y, -1.0, &z);
    }
    for (part, out) in Part::BOTH.into_iter().zip([&mut explicit, &mut *out]) {
        if context.term(part).is_zero() {
            out.values_mut().fill(0.0);
        } else if replay.companion().is_none() || !context.is_nonlinear(part) {
            context.eval(part, t, &y, out)?;
        } else {
            context.eval(part, t, &z, out)?;
            let mut differences = Differences::about(context, part, false, true, t, &z)?;
            differences.product(context, &z, &gap, &mut change)?;
            differences.finish(context);
            context.divide_by_mass(change.values_mut(), false);
            add(out, 1.0, &change);
        }
    }
    complete_residual(out.values_mut(), explicit.values(), replay, fraction);
    context.give_back([y, z, gap, explicit, change]);
    Ok(())
}

/// `residual += explicit - Y'`, at this fraction of the step.
fn complete_residual<V: State>(
    residual: &mut [f64],
    explicit: &[f64],
    replay: &Replay<'_, '_, V>,
    fraction: f64,
) {
    let slopes = slices(&replay.polynomial.slopes);
    let basis = Vec::from_iter((0..slopes.len()).map(|degree| legendre::value(degree, fraction)));
    vectorised(
        #[inline(always)]
        || {
            let mut slope = [0.0; CHUNK];
            for chunk in chunks(residual.len()) {
                mix_chunk(&mut slope[..chunk.len()], &basis, &slopes, chunk.start);
                for ((residual, explicit), slope) in residual[chunk.clone()]
                    .iter_mut()
                    .zip(&explicit[chunk])
                    .zip(&slope)
                {
                    *residual = *residual + explicit - slope;
                }
            }
        },
    );
}
