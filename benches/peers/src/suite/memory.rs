//! The peak memory of a process that solves and then estimates from checkpoints.

use std::process::Command;
use std::time::Instant;

use imex_core::{EstimateOptions, Keep, Qoi};

use super::estimate::{problem_and_weights, reliable};
use super::our_ark436;
use crate::Result;
use crate::harness::report::{Standings, duration, verdict};
use crate::workloads::Burgers;

/// Each size runs in a process of its own, whose peak owes nothing to other benchmarks.
pub const CHILD_FLAG: &str = "--measure-memory";
const STEPS: usize = 2000;
const LIMIT_MB: f64 = 200.0;
/// The states that the checkpoints may hold.
const CHECKPOINTS: usize = 80;

/// Prints the peak resident memory in megabytes. It is read as Linux gives it.
pub fn measure(points: usize, steps: usize) -> Result<()> {
    let (problem, weights) = problem_and_weights(Burgers { points, steps });
    let solution = our_ark436(steps).keep(Keep::End).solve(&problem)?;
    let options = EstimateOptions::new().memory_budget(CHECKPOINTS * points * size_of::<f64>());
    reliable(solution.estimate_with(&Qoi::at_end(weights), &options)?)?;
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .ok_or("the peak memory is not reported")?;
    print!(
        "{}",
        peak.trim_end_matches("kB").trim().parse::<f64>()? * 1024.0 / 1e6
    );
    Ok(())
}

pub fn run() -> Result<Vec<Standings>> {
    for (points, limit) in [(9_999, None), (99_999, Some(LIMIT_MB))] {
        let start = Instant::now();
        let child = Command::new(std::env::current_exe()?)
            .args([CHILD_FLAG, &points.to_string(), &STEPS.to_string()])
            .output()?;
        if !child.status.success() {
            return Err(String::from_utf8(child.stderr)?.into());
        }
        let (time, peak) = (
            duration(start.elapsed().as_secs_f64()),
            String::from_utf8(child.stdout)?.parse::<f64>()?,
        );
        let must_reach = limit
            .map(|limit| verdict(format!("{limit} MB"), peak < limit))
            .unwrap_or_default();
        println!(
            "| memory {points} | ours, `solve` and `estimate` | {time} | | {peak:.0} MB at the peak | {must_reach} | |"
        );
    }
    Ok(Vec::new())
}
