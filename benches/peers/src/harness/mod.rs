//! Timing, the comparison of answers, and the report. Nothing here knows a solver.

pub mod fixed_work;
mod front;
pub mod reference;
pub mod report;
pub mod work_precision;

use std::hint::black_box;
use std::path::PathBuf;
use std::time::Instant;

use crate::Result;

/// Every reported time is the median of at least this many runs.
const MIN_RUNS: usize = 3;

/// Returns the seconds that `run` took, and its answer.
fn timed(run: impl FnOnce() -> Result<Vec<f64>>) -> Result<(f64, Vec<f64>)> {
    let start = Instant::now();
    let answer = black_box(run()?);
    Ok((start.elapsed().as_secs_f64(), answer))
}

fn median(samples: &[f64]) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2]
}

/// The maximum norm of the difference: infinite if the lengths differ or a value is NaN.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    if a.len() != b.len() || gaps.clone().any(f64::is_nan) {
        return f64::INFINITY;
    }
    gaps.fold(0.0, f64::max)
}

/// A file beside the executable, and so under the target directory.
fn output_path(name: &str) -> Result<PathBuf> {
    let directory = std::env::current_exe()?.with_file_name("peers-output");
    std::fs::create_dir_all(&directory)?;
    Ok(directory.join(name))
}

#[cfg(test)]
mod tests {
    use super::distance;

    #[test]
    fn broken_answers_are_infinitely_far() {
        assert_eq!(distance(&[1.0, 2.0], &[1.5, 0.0]), 2.0);
        assert_eq!(distance(&[f64::NAN, 2.0], &[1.0, 2.0]), f64::INFINITY);
        assert_eq!(distance(&[], &[1.0]), f64::INFINITY);
    }
}
