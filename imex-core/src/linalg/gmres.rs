//! Restarted flexible GMRES. Every decision rests on summed values, so all ranks take it alike.

use super::dispatch::with_simd;
use super::kernels::{add_multiple, add_multiples, dot, dots};

/// A linear map on vectors that may be spread over several ranks.
pub(crate) trait Operator {
    type Error;

    fn apply(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Self::Error>;

    /// Applies an approximate inverse, which may differ from call to call.
    fn precondition(&mut self, x: &mut [f64]) -> Result<(), Self::Error>;

    /// Replaces each partial sum by its total over all ranks.
    fn sum(&mut self, partial: &mut [f64]) -> Result<(), Self::Error>;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct KrylovReport {
    pub iterations: usize,
    pub converged: bool,
    pub relative_residual: f64,
}

const LONGEST_CYCLE: usize = 1000;
/// A basis this far from orthonormal misjudges the residual by about the same fraction.
const TOLERATED_SKEW: f64 = 1e-6;
/// A piece of one vector that stays in the first-level cache while the basis streams past.
const TILE: usize = 1024;

pub(crate) struct Gmres {
    basis: Vec<Vec<f64>>,
    /// The preconditioned basis.
    directions: Vec<Vec<f64>>,
    rhs: Vec<f64>,
    /// The columns of the Hessenberg matrix, rotated to a triangle.
    columns: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    /// The rotated residual, and then the weights of the directions.
    weights: Vec<f64>,
    sums: Vec<f64>,
    /// An estimate of how far the basis is from orthonormal.
    skew: f64,
}

impl Gmres {
    /// `restart` is held between 1 and [`LONGEST_CYCLE`].
    pub(crate) fn new(len: usize, restart: usize) -> Self {
        let restart = restart.clamp(1, LONGEST_CYCLE);
        let vectors = |count| (0..count).map(|_| vec![0.0; len]).collect();
        Self {
            basis: vectors(restart + 1),
            directions: vectors(restart),
            rhs: vec![0.0; len],
            columns: (0..restart).map(|step| vec![0.0; step + 1]).collect(),
            rotations: vec![(1.0, 0.0); restart],
            weights: vec![0.0; restart + 1],
            sums: vec![0.0; restart + 1],
            skew: 0.0,
        }
    }

    /// Iterates from zero until `|r| <= max(relative * |b|, absolute)` in the 2-norm.
    pub(crate) fn solve<O: Operator>(
        &mut self,
        op: &mut O,
        rhs_then_solution: &mut [f64],
        relative: f64,
        absolute: f64,
        max_iterations: usize,
    ) -> Result<KrylovReport, O::Error> {
        let x = rhs_then_solution;
        self.rhs.copy_from_slice(x);
        self.basis[0].copy_from_slice(x);
        x.fill(0.0);
        let rhs_norm = norm(op, &self.rhs)?;
        let target = (relative * rhs_norm).max(absolute).max(0.0);
        let (mut residual, mut iterations) = (rhs_norm, 0);
        let goes_on = |residual: f64, iterations| {
            residual.is_finite() && residual > target && iterations < max_iterations
        };
        while goes_on(residual, iterations) {
            self.basis[0]
                .iter_mut()
                .for_each(|value| *value /= residual);
            self.weights[0] = residual;
            self.skew = f64::EPSILON;
            let (mut steps, mut broke_down) = (0, false);
            while steps < self.directions.len() && goes_on(residual, iterations) {
                iterations += 1;
                self.directions[steps].copy_from_slice(&self.basis[steps]);
                op.precondition(&mut self.directions[steps])?;
                op.apply(&self.directions[steps], &mut self.basis[steps + 1])?;
                let remainder = self.orthonormalise(op, steps)?;
                if !remainder.is_finite() {
                    residual = f64::NAN;
                }
                broke_down = residual.is_nan() || !self.rotate(steps, remainder);
                if broke_down {
                    break;
                }
                steps += 1;
                residual = self.weights[steps].abs();
            }
            self.add_correction(steps, x);
            if broke_down || !goes_on(residual, iterations) {
                break;
            }
            op.apply(x, &mut self.basis[0])?;
            for (value, rhs) in self.basis[0].iter_mut().zip(&self.rhs) {
                *value = rhs - *value;
            }
            residual = norm(op, &self.basis[0])?;
        }
        Ok(KrylovReport {
            iterations,
            converged: residual.is_finite() && residual <= target,
            relative_residual: if rhs_norm == 0.0 {
                0.0
            } else {
                residual / rhs_norm
            },
        })
    }

    /// Classical Gram-Schmidt on the newest vector; returns the length of what remained of it.
    fn orthonormalise<O: Operator>(&mut self, op: &mut O, step: usize) -> Result<f64, O::Error> {
        let (basis, rest) = self.basis.split_at_mut(step + 1);
        let (newest, column) = (&mut rest[0], &mut self.columns[step]);
        let sums = &mut self.sums[..step + 2];
        column.fill(0.0);
        let mut is_repeat = false;
        loop {
            project(basis, newest, sums);
            op.sum(sums)?;
            let (square, projections) = (sums[step + 1], &mut sums[..=step]);
            if !square.is_finite() {
                return Ok(f64::NAN);
            }
            let mut remainder = square;
            for (entry, projection) in column.iter_mut().zip(projections.iter_mut()) {
                *entry += *projection;
                remainder -= *projection * *projection;
                *projection = -*projection;
            }
            // Cancellation magnifies the basis's errors, both in the vector and in its length.
            let skew = self.skew * (square / remainder);
            let is_accurate = remainder > 0.0 && skew <= TOLERATED_SKEW;
            if is_accurate || is_repeat {
                let length = remainder.max(0.0).sqrt();
                let scale = if length > 0.0 { 1.0 / length } else { 0.0 };
                combine(newest, projections, basis, scale);
                self.skew = skew.max(self.skew);
                return Ok(length);
            }
            combine(newest, projections, basis, 1.0);
            is_repeat = true;
        }
    }

    /// Extends the triangle by a column; false if that depends on the earlier ones.
    fn rotate(&mut self, step: usize, remainder: f64) -> bool {
        let column = &mut self.columns[step];
        for (i, &(cos, sin)) in self.rotations[..step].iter().enumerate() {
            let (a, b) = (column[i], column[i + 1]);
            (column[i], column[i + 1]) = (cos * a + sin * b, cos * b - sin * a);
        }
        let diagonal = column[step].hypot(remainder);
        if diagonal <= 4.0 * f64::EPSILON * column.iter().map(|entry| entry.abs()).sum::<f64>() {
            return false;
        }
        let (cos, sin) = (column[step] / diagonal, remainder / diagonal);
        column[step] = diagonal;
        self.rotations[step] = (cos, sin);
        self.weights[step + 1] = -sin * self.weights[step];
        self.weights[step] *= cos;
        true
    }

    fn add_correction(&mut self, steps: usize, x: &mut [f64]) {
        for step in (0..steps).rev() {
            let column = &self.columns[step];
            self.weights[step] /= column[step];
            let weight = self.weights[step];
            for (earlier, entry) in self.weights[..step].iter_mut().zip(column) {
                *earlier -= weight * entry;
            }
        }
        combine(x, &self.weights[..steps], &self.directions[..steps], 1.0);
    }
}

/// The 2-norm, summed again at another scale when its square is out of range.
pub(crate) fn norm<O: Operator>(op: &mut O, x: &[f64]) -> Result<f64, O::Error> {
    const SCALE: f64 = 1e180;
    let mut square = [with_simd(
        #[inline(always)]
        |cpu| dot(x, x, cpu),
    )];
    op.sum(&mut square)?;
    let scale = match square[0] {
        ..1e-280 => SCALE,
        f64::INFINITY => 1.0 / SCALE,
        square => return Ok(square.sqrt()),
    };
    square[0] = x.iter().map(|value| (value * scale).powi(2)).sum();
    op.sum(&mut square)?;
    Ok(square[0].sqrt() / scale)
}

/// The products of `x` with each vector and, last, with itself.
fn project(vectors: &[Vec<f64>], x: &[f64], sums: &mut [f64]) {
    sums.fill(0.0);
    let (groups, last_vectors) = vectors.as_chunks::<4>();
    with_simd(
        #[inline(always)]
        |cpu| {
            for (index, tile) in x.chunks(TILE).enumerate() {
                let start = index * TILE;
                let (sum_groups, last_sums) = sums[..vectors.len()].as_chunks_mut::<4>();
                for (sums, vectors) in sum_groups.iter_mut().zip(groups) {
                    let parts = dots(tile, vectors.each_ref().map(|v| &v[start..]), cpu);
                    sums.iter_mut()
                        .zip(parts)
                        .for_each(|(sum, part)| *sum += part);
                }
                for (sum, vector) in last_sums.iter_mut().zip(last_vectors) {
                    *sum += dot(tile, &vector[start..], cpu);
                }
                sums[vectors.len()] += dot(tile, tile, cpu);
            }
        },
    );
}

/// `x = (x + weights[0] * vectors[0] + ...) * scale`.
fn combine(x: &mut [f64], weights: &[f64], vectors: &[Vec<f64>], scale: f64) {
    let (weight_groups, last_weights) = weights.as_chunks::<4>();
    let (vector_groups, last_vectors) = vectors.as_chunks::<4>();
    with_simd(
        #[inline(always)]
        |cpu| {
            for (index, tile) in x.chunks_mut(TILE).enumerate() {
                let start = index * TILE;
                for (&weights, vectors) in weight_groups.iter().zip(vector_groups) {
                    add_multiples(tile, weights, vectors.each_ref().map(|v| &v[start..]), cpu);
                }
                for (&weight, vector) in last_weights.iter().zip(last_vectors) {
                    add_multiple(tile, weight, &vector[start..], cpu);
                }
                tile.iter_mut().for_each(|value| *value *= scale);
            }
        },
    );
}
