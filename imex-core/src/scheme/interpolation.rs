//! The polynomial through the stage values.

use super::Scheme;
use crate::error::{Error, ErrorKind, check_size, require};
use crate::vector::passes::add;
use crate::vector::{State, in_order, zeros_like};

/// A scheme whose implicit nodes are distinct, so that one polynomial passes through its stage
/// values at the times `t + d_i k`.
///
/// [`tableau!`](crate::tableau) implements this unless it is given `allow(repeated_nodes)`.
///
/// ```
/// use imex_core::{Interpolation, schemes::Ars122};
///
/// // The nodes are 0 and 1/2.
/// assert_eq!(Ars122::interpolate(0.25, &[[1.0, 0.0], [3.0, 8.0]])?, [2.0, 4.0]);
/// # Ok::<(), imex_core::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no interpolation operator",
    label = "needs a scheme with distinct implicit nodes",
    note = "a scheme declared with `allow(repeated_nodes)` steps and estimates, but does not interpolate its stages"
)]
pub trait Interpolation: Scheme {
    /// `1 / prod (d_i - d_j)` over `j != i`, for each stage `i`.
    #[doc(hidden)]
    const LAGRANGE_SCALES: &'static [f64];

    /// The Lagrange basis through `d` at the fraction `theta` of a step: one value for each stage.
    fn lagrange(theta: f64) -> impl ExactSizeIterator<Item = f64> {
        Self::LAGRANGE_SCALES
            .iter()
            .enumerate()
            .map(move |(i, &scale)| {
                let others = Self::TABLEAU
                    .d()
                    .iter()
                    .enumerate()
                    .filter(|&(j, _)| j != i);
                others.fold(scale, |product, (_, node)| product * (theta - node))
            })
    }

    /// The polynomial through `stage_values` at the fraction `theta` of a step.
    ///
    /// `theta` may lie outside `[0, 1]`, as some nodes do.
    ///
    /// # Errors
    ///
    /// If `theta` is not finite, if there is not one value for each stage, or if the values
    /// differ in length or shape.
    fn interpolate<V: State>(theta: f64, stage_values: &[V]) -> Result<V, Error> {
        require(theta.is_finite(), "theta", theta, "finite")?;
        check_size("the list of stage values", Self::STAGES, stage_values.len())?;
        let mut result = zeros_like(&stage_values[0]);
        for (value, basis) in stage_values.iter().zip(Self::lagrange(theta)) {
            // An ndarray that is out of order shows no values.
            let ordered = value.values().is_empty().then(|| in_order(value.clone()));
            let (value, what) = (ordered.as_ref().unwrap_or(value), "a stage value");
            check_size(what, result.values().len(), value.values().len())?;
            if !value.__has_shape_of(&result) {
                return Err(ErrorKind::Shape { what }.into());
            }
            add(&mut result, basis, value);
        }
        Ok(result)
    }
}
