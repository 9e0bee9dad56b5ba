//! One piece's error contribution, split into E1, E2 and E3.
//!
//! With `Q` the scheme's quadratures, which sample `phi` at the nodes `d`:
//! `E1 = Q^f + Q^g - <Y', phi>`, `E2 = <f(Y), phi> - Q^f` and `E3 = <g(Y), phi> - Q^g`. The
//! paper's projection of `phi` drops out of E1, by Galerkin orthogonality.

use super::tally::{Tally, add_to};
use crate::adjoint::{Element, Linearisation, Piece, Replay};
use crate::linalg::legendre;
use crate::problem::Part;
use crate::solve::galerkin_matrix;
use crate::vector::State;
use crate::vector::passes::{sum_in_lanes, vectorised};
use crate::vector::rows::{CHUNK, chunks, mix_chunk, slices};

/// The sums that the terms are made of.
const RESIDUAL: usize = 0;
const EXPLICIT: usize = 1;
const SLOPE: usize = 2;
const QUADRATURES: usize = 3;

/// A combination of the nodal values of `phi`, and what it multiplies: a sum, a weight, a vector.
struct Product<'a> {
    combination: Vec<f64>,
    factors: Vec<(usize, f64, &'a [f64])>,
}

/// This part's share of the terms, in all and by `owners`' blocks, of which there are `blocks`.
pub(super) fn split<V: State>(
    (replay, about, element): (&Replay<'_, '_, V>, &Linearisation<V>, &Element),
    piece: Piece,
    phi: &[V],
    (owners, blocks): (&[usize], usize),
) -> Tally {
    let (h, k, nodes) = (
        about.interval.step,
        replay.polynomial.interval.step,
        0..element.points(),
    );
    let direct = |node: usize| {
        let weight = h * element.weights[node];
        (
            weight,
            phi[node].values(),
            about.residuals[node].values(),
            about.explicit[node].values(),
        )
    };
    let mut products: Vec<_> = (replay.polynomial.slopes.iter().enumerate())
        .map(|(degree, slope)| Product {
            combination: nodes
                .clone()
                .map(|j| element.weights[j] * legendre::value(degree, about.fractions[j]))
                .collect(),
            factors: vec![(SLOPE, h, slope.values())],
        })
        .collect();
    for (stage, &d) in replay.plan.nodes.iter().enumerate() {
        let weights = replay
            .stepper()
            .context()
            .parts()
            .map(|part| (part, galerkin_matrix(replay.plan, part)[0][stage]));
        let factor = |(part, weight): (Part, f64)| {
            (
                QUADRATURES + part as usize,
                k * weight,
                replay.stepper().slopes(part)[stage].values(),
            )
        };
        let factors: Vec<_> = weights
            .filter(|&(_, weight)| weight != 0.0)
            .map(factor)
            .collect();
        let combination = if !(0.0..=1.0).contains(&d) {
            // Beyond the step, phi is its projection onto one polynomial for the whole step.
            nodes
                .clone()
                .map(|j| piece.share() * element.weights[j] * element.kernel(about.fractions[j], d))
                .collect()
        } else if piece.holds(d) {
            nodes
                .clone()
                .map(|j| element.basis(j, (piece.1 - d) / piece.share()))
                .collect()
        } else {
            continue;
        };
        products.extend((!factors.is_empty()).then_some(Product {
            combination,
            factors,
        }));
    }

    let sums = weigh(
        &Vec::from_iter(nodes.map(direct)),
        &products,
        &slices(phi),
        (owners, blocks),
    );
    let has_g = !replay.stepper().context().term(Part::Implicit).is_zero();
    let terms = sums.iter().map(|sums| {
        let explicit = sums[EXPLICIT] - sums[QUADRATURES];
        let discretization = sums[QUADRATURES] + sums[QUADRATURES + 1] - sums[SLOPE];
        let rest = sums[RESIDUAL] - explicit;
        if has_g {
            [discretization, explicit, rest - discretization]
        } else {
            [rest, explicit, 0.0]
        }
    });
    let mut tally = Tally {
        blocks: terms.collect(),
        ..Tally::default()
    };
    tally
        .blocks
        .iter()
        .for_each(|block| add_to(&mut tally.terms, block));
    tally.blocks.retain(|_| blocks > 0);
    tally
}

/// A quadrature weight, then `phi`, the residual and `f` at its node.
type Node<'a> = (f64, &'a [f64], &'a [f64], &'a [f64]);

/// The five sums for each block and for the rest, in one pass over all vectors.
fn weigh(
    nodes: &[Node<'_>],
    products: &[Product<'_>],
    phi: &[&[f64]],
    (owners, blocks): (&[usize], usize),
) -> Vec<[f64; 5]> {
    #[inline(always)]
    fn accumulate(density: &mut [f64], weight: f64, a: &[f64], b: &[f64]) {
        density
            .iter_mut()
            .zip(a)
            .zip(b)
            .for_each(|((density, a), b)| *density += weight * a * b);
    }

    let mut sums = vec![[0.0; 5]; blocks + 1];
    let width = phi[0].len().min(CHUNK);
    let mut scratch = vec![0.0; 6 * width];
    let (combined, densities) = scratch.split_at_mut(width);
    vectorised(
        #[inline(always)]
        || {
            for chunk in chunks(phi[0].len()) {
                let row = |sum: usize| sum * width..sum * width + chunk.len();
                for &(weight, phi, residual, explicit) in nodes {
                    accumulate(
                        &mut densities[row(RESIDUAL)],
                        weight,
                        &phi[chunk.clone()],
                        &residual[chunk.clone()],
                    );
                    accumulate(
                        &mut densities[row(EXPLICIT)],
                        weight,
                        &phi[chunk.clone()],
                        &explicit[chunk.clone()],
                    );
                }
                for product in products {
                    mix_chunk(
                        &mut combined[..chunk.len()],
                        &product.combination,
                        phi,
                        chunk.start,
                    );
                    for &(sum, weight, vector) in &product.factors {
                        accumulate(
                            &mut densities[row(sum)],
                            weight,
                            combined,
                            &vector[chunk.clone()],
                        );
                    }
                }
                // With no blocks, the densities can pile up until the end.
                for sum in (0..5).filter(|_| blocks > 0) {
                    let owned = owners[chunk.clone()].iter().zip(&mut densities[row(sum)]);
                    owned.for_each(|(&owner, density)| sums[owner][sum] += std::mem::take(density));
                }
            }
        },
    );
    for (sum, total) in sums[blocks].iter_mut().enumerate() {
        *total += sum_in_lanes([&densities[sum * width..][..width]], |density| density)[0];
    }
    sums
}
