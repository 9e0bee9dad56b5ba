//! The Lagrange and Legendre bases at the implicit nodes.

use super::wide::Wide;

/// `1 / prod_(j != i) (d_i - d_j)` for each `i`, with the nodes as they are rounded for run time.
pub fn lagrange_scales(nodes: &[Wide]) -> Vec<f64> {
    let rounded = |index: usize| Wide::from(nodes[index].to_f64());
    let scale = |i| {
        let others = (0..nodes.len()).filter(|&j| j != i);
        let product = others.fold(Wide::ONE, |product, j| product * (rounded(i) - rounded(j)));
        product.recip().to_f64()
    };
    (0..nodes.len()).map(scale).collect()
}

/// Row `j` holds `(2j + 1) w_i P_j(d_i)`, with `P_j` the Legendre polynomials on `[0, 1]`.
pub fn galerkin_matrix<const ROWS: usize>(weights: &[Wide], nodes: &[Wide]) -> [Vec<f64>; ROWS] {
    let whole = |n: usize| Wide::from(n as f64);
    let mut matrix = [const { Vec::new() }; ROWS];
    for (&weight, &node) in weights.iter().zip(nodes) {
        let x = node + node - Wide::ONE;
        let (mut previous, mut current) = (Wide::ZERO, weight);
        for (j, row) in matrix.iter_mut().enumerate() {
            let scaled = whole(2 * j + 1) * current;
            row.push(scaled.to_f64());
            let next = (x * scaled - whole(j) * previous) * whole(j + 1).recip();
            (previous, current) = (current, next);
        }
    }
    matrix
}
