//! One large system on one thread and on two.

use super::our_ark436;
use crate::harness::fixed_work::{Contender, race};
use crate::harness::report::{Standings, Target};
use crate::workloads::Burgers;
use crate::{Result, ours};

pub fn run() -> Result<Vec<Standings>> {
    let workload = Burgers {
        points: 999_999,
        steps: 50,
    };
    let problem = ours::long_problem(&workload, ours::banded(1));
    let on = |threads: usize| {
        let solve =
            || ours::solve(our_ark436(workload.steps), &problem).map_err(|error| error.to_string());
        Ok(ours::on_threads(threads, solve)??)
    };
    let contenders = [
        Contender::new("the same on one thread", || on(1)),
        Contender::new("ours, two threads", || on(2)),
    ];
    Ok(vec![Standings {
        workload: format!("band {}", workload.points),
        timings: race(&contenders, &on(1)?, 0.0)?,
        work: Some((workload.steps * workload.points, "step and unknown")),
        targets: [Target::None; 2],
    }])
}
