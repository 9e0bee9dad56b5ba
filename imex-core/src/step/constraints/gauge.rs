//! The scales of a problem with constraints, from a few products with the Jacobian of `g`.

use crate::error::Result;
use crate::linalg::Matrix;
use crate::problem::{Context, Jacobian, difference_floor, probe_pattern};
use crate::span::Span;
use crate::vector::State;
use crate::vector::passes::magnitude;

/// One direction can leave a row unmoved by chance.
const DIRECTIONS: usize = 2;
/// Unless it is zero by its structure, a response of this share of the other may be that of differencing.
const BLUR: f64 = 1e-6;
/// Scales serve only to the nearest power of ten.
const STALE: f64 = 10.0;

/// The size of each component of a state, which for a small one is that of its neighbours.
pub(super) struct Sizes<'a> {
    y: &'a [f64],
    floor: f64,
}

impl<'a> Sizes<'a> {
    pub(super) fn of<V: State>(y: &'a V) -> Self {
        let (y, len) = (y.values(), y.values().len() as f64);
        let floor = difference_floor(magnitude::<V>(y) / len);
        Self { y, floor }
    }

    pub(super) fn at(&self, index: usize) -> f64 {
        self.y[index].abs() + self.floor
    }

    /// Writes the irregular move of about these sizes that has this `number`.
    pub(super) fn probe(&self, number: usize, out: &mut [f64]) {
        for (index, out) in out.iter_mut().enumerate() {
            *out = self.at(index) * probe_pattern(4 * index + number);
        }
    }

    /// The largest share of its size that a component of `x` is; infinite if one is not a number.
    pub(super) fn largest_share(&self, x: &[f64]) -> f64 {
        let shares = x
            .iter()
            .enumerate()
            .map(|(index, x)| x.abs() / self.at(index));
        shares.fold(0.0, |largest, share| share.min(f64::INFINITY).max(largest))
    }
}

/// The size of each row of the Jacobian at which the constraints were last gauged. It is empty if all are.
#[derive(Default)]
pub(in crate::step) struct Steepness(Vec<f64>);

impl Steepness {
    pub(in crate::step) fn watched<V: State>(context: &Context<'_, V>) -> Self {
        Self(vec![
            f64::NAN;
            usize::from(context.has_constraints()) * context.len()
        ])
    }

    pub(in crate::step) fn has_changed(&mut self, jacobian: Option<&Matrix>) -> bool {
        let Some(jacobian) = jacobian.filter(|_| !self.0.is_empty()) else {
            return true;
        };
        let is_alike = |(row, &before): (usize, &f64)| {
            (before / STALE..=before * STALE).contains(&jacobian.row_sum(row))
        };
        let has_changed = !self.0.iter().enumerate().all(is_alike);
        if has_changed {
            (self.0.iter_mut().enumerate()).for_each(|(row, size)| *size = jacobian.row_sum(row));
        }
        has_changed
    }
}

/// A time within which the solution may be taken to change.
pub(super) fn time_scale<V>(context: &Context<'_, V>) -> f64 {
    Some(Span::from(context.model.span).scale())
        .filter(|scale| scale.is_normal())
        .unwrap_or(1.0)
}

/// Renews what the mass matrix knows of them.
pub(in crate::step) fn gauge<V: State>(
    context: &mut Context<'_, V>,
    jacobian: &mut Jacobian<V>,
) -> Result<()> {
    let [mut direction, mut response] = [(); 2].map(|()| context.borrow_vector());
    let mut rates = [0.0_f64; 2];
    for number in 0..2 * DIRECTIONS {
        let (kind, moved) = (number % 2, direction.values_mut());
        Sizes::of(jacobian.point().1).probe(number, moved);
        context.with_mass(|mass| match kind {
            0 => mass.scale_algebraic(moved, 0.0),
            _ => mass.keep_algebraic(moved, false),
        });
        jacobian.product(context, &direction, &mut response)?;
        let sizes = Sizes::of(jacobian.point().1);
        rates[kind] = rates[kind].max(sizes.largest_share(response.values()));
        for own in context
            .mass
            .iter_mut()
            .flat_map(|mass| &mut mass.constraints)
        {
            let before = if number < 2 { 0.0 } else { own.responses[kind] };
            own.responses[kind] = before.max(own.residual.abs() / sizes.at(own.column));
        }
    }
    context.give_back([direction, response]);
    let slowest = time_scale(context).recip();
    context.with_mass(|mass| {
        let blur = BLUR * f64::from(!mass.is_plain());
        // An unknown that its constraint holds only weakly moves far more than those that it follows.
        let mut leverage: f64 = 1.0;
        for [differential, algebraic] in mass.constraints.iter_mut().map(|own| &mut own.responses) {
            match *algebraic > blur * *differential {
                true => leverage = leverage.max(*differential / *algebraic),
                false => *algebraic = 0.0,
            }
        }
        mass.rescale();
        mass.gauge.coupling = rates[1];
        mass.gauge.rate = slowest.max(rates[0]).max(leverage * rates[1]);
    });
    Ok(())
}
