//! The states against which errors are measured.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::{distance, output_path};
use crate::Result;
use crate::workloads::Workload;

/// Returns the answer of `solve`, once the independent `cross_check` has come within
/// `agreement` of it. The answer is cached, under a name that changes with the workload.
pub fn cross_checked(
    name: &str,
    (workload, states): (&impl Workload, usize),
    agreement: f64,
    solve: impl FnOnce() -> Result<Vec<f64>>,
    cross_check: impl FnOnce() -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let path = output_path(&format!(
        "{name}-reference-{:016x}.f64",
        fingerprint(workload, agreement)
    ))?;
    if let Ok(bytes) = std::fs::read(&path)
        && bytes.len() == size_of::<f64>() * workload.unknowns() * states
    {
        return Ok(bytes
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(f64::from_le_bytes)
            .collect());
    }

    eprintln!("{name}: computing the reference");
    let answer = solve()?;
    let gap = distance(&answer, &cross_check()?);
    if gap > agreement {
        return Err(
            format!("the two references are {gap:.1e} apart, above {agreement:.0e}").into(),
        );
    }
    eprintln!("{name}: the two references are {gap:.1e} apart");
    let bytes: Vec<u8> = answer
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect();
    std::fs::write(path, bytes)?;
    Ok(answer)
}

/// Hashes the initial state and both rates there, in which every parameter shows.
fn fingerprint(workload: &impl Workload, agreement: f64) -> u64 {
    let y = workload.initial_state();
    let (mut f, mut g) = (y.clone(), y.clone());
    workload.explicit(&y, &mut f);
    workload.implicit(&y, &mut g);
    let mut hasher = DefaultHasher::new();
    for value in [y, f, g, vec![workload.end_time(), agreement]].concat() {
        value.to_bits().hash(&mut hasher);
    }
    hasher.finish()
}
