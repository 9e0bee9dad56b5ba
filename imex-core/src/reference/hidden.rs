//! The error that a step leaves in unknowns of index 2.
//!
//! They make the slope of its polynomial keep to the constraints, so they are off by the rate at which the
//! polynomial leaves those at the step's end. That shows in how far it has left them between two nodes.

use super::collocation::Substep;
use super::equation::Equation;
use super::radau::{NODES, RADAU};
use crate::error::Result;
use crate::vector::rows::{sums, update};

/// Near the first peak of the polynomial that is zero at the start and at all nodes.
const BETWEEN: f64 = 0.25;

/// That polynomial, without the factor for the node that is `left_out`.
fn nodal(at: f64, left_out: Option<usize>) -> f64 {
    let nodes = (0..4).filter(|&node| Some(node) != left_out);
    nodes.fold(at, |product, node| product * (at - NODES[node]))
}

/// In shares of the scale, for the solved stages of a step from `z`. `scratch` is two vectors long.
pub(super) fn algebraic_error(
    equation: &mut dyn Equation,
    z: &[f64],
    substep: Substep,
    weights: &[f64],
    scratch: &mut [f64],
) -> Result<f64> {
    scratch.fill(0.0);
    let between = &mut scratch[..z.len()];
    between.copy_from_slice(z);
    for (node, value) in equation.stages().values.into_iter().enumerate() {
        let weight = nodal(BETWEEN, Some(node)) / nodal(NODES[node], Some(node));
        update(between, [value, z], move |sum, [value, z]| {
            sum + weight * (value - z)
        });
    }
    equation.find_constraints(substep.start + BETWEEN * substep.step, between)?;
    // A solve gives what would mend the residual within `gamma`, over `gamma`.
    let factor =
        substep.step * RADAU.eigenvalues[0].norm_sqr() * nodal(1.0, Some(3)) / nodal(BETWEEN, None);
    update(between, [], move |residual, []| factor * residual);
    equation.solve(0, scratch, weights)?;
    (scratch.chunks_mut(z.len())).for_each(|half| equation.keep_part(half, true));
    let (re, im) = scratch.split_at(z.len());
    let squares = sums([re, im, weights], |[re, im, weight]| {
        [(re * weight).powi(2) + (im * weight).powi(2)]
    });
    Ok(equation.means(squares)?[0].sqrt())
}
