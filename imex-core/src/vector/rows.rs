//! Small matrices applied to several long vectors at once, a cache-sized chunk at a time.

use std::ops::Range;

use super::State;
use super::passes::vectorised;

/// Some twenty chunks of this length fit the first-level cache.
pub(crate) const CHUNK: usize = 1024;

pub(crate) fn chunks(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len)
        .step_by(CHUNK)
        .map(move |start| start..len.min(start + CHUNK))
}

pub(crate) fn slices<V: State>(states: &[V]) -> Vec<&[f64]> {
    states.iter().map(V::values).collect()
}

pub(crate) fn slices_mut<V: State>(states: &mut [V]) -> Vec<&mut [f64]> {
    states.iter_mut().map(V::values_mut).collect()
}

/// `count` equal rows of `flat`, which may be empty.
pub(crate) fn rows_mut(mut flat: &mut [f64], count: usize) -> Vec<&mut [f64]> {
    let len = flat.len() / count;
    (0..count)
        .filter_map(|_| flat.split_off_mut(..len))
        .collect()
}

pub(crate) fn rows(flat: &[f64], count: usize) -> Vec<&[f64]> {
    let len = flat.len() / count;
    (0..count).map(|row| &flat[row * len..][..len]).collect()
}

/// `out = sum of weights[j] * inputs[j][start..]`.
#[inline(always)]
pub(crate) fn mix_chunk(out: &mut [f64], weights: &[f64], inputs: &[&[f64]], start: usize) {
    const WIDTH: usize = 32;
    let (wide, rest) = out.as_chunks_mut::<WIDTH>();
    let mut at = start;
    for block in wide {
        let mut sum = [0.0; WIDTH];
        for (weight, input) in weights.iter().zip(inputs) {
            for (sum, value) in sum.iter_mut().zip(&input[at..at + WIDTH]) {
                *sum += weight * value;
            }
        }
        *block = sum;
        at += WIDTH;
    }
    for (index, out) in rest.iter_mut().enumerate() {
        *out = weights
            .iter()
            .zip(inputs)
            .map(|(weight, input)| weight * input[at + index])
            .sum();
    }
}

/// `outputs[i] = sum of weight(i, j) * inputs[j]`.
pub(crate) fn mix(
    outputs: &mut [&mut [f64]],
    inputs: &[&[f64]],
    weight: impl Fn(usize, usize) -> f64,
) {
    let width = inputs.len();
    let weights: Vec<f64> = (0..outputs.len() * width)
        .map(|at| weight(at / width, at % width))
        .collect();
    mix_by_table(outputs, inputs, &weights);
}

fn mix_by_table(outputs: &mut [&mut [f64]], inputs: &[&[f64]], weights: &[f64]) {
    let len = outputs.first().map_or(0, |output| output.len());
    vectorised(
        #[inline(always)]
        || {
            for chunk in chunks(len) {
                for (row, output) in outputs.iter_mut().enumerate() {
                    mix_chunk(
                        &mut output[chunk.clone()],
                        &weights[row * inputs.len()..],
                        inputs,
                        chunk.start,
                    );
                }
            }
        },
    );
}
