//! The time to reach an error on nonlinear, banded problems.

use imex_core::schemes::{Ark436L2Sa, Ark437L2Sa, Ark548L2Sab};
use imex_core::{Keep, Scheme, Solver};

use super::and_with_its_error;
use crate::diffsol::{self, Klu, Method, Unsplit};
use crate::harness::reference;
use crate::harness::report::{Standings, Target};
use crate::harness::work_precision::{Contender, race};
use crate::sundials::arkode::{self, Options, Pair};
use crate::sundials::{LinearSolver, cvode};
use crate::workloads::{Brusselator, Competition, ExplicitJacobian, Workload};
use crate::{Result, ours};

const BRUSSELATOR: Brusselator = Brusselator { points: 2000 };
const OUTPUTS: u32 = 1000;

pub fn run() -> Result<Vec<Standings>> {
    let course = Course::to_the_end("adaptive", BRUSSELATOR, Brusselator::HALF_BANDWIDTH);
    let problem = course.problem();
    let with_error = [Contender::new(
        "ours with its error, Ark548L2Sab",
        |tolerance| {
            ours::solve_with_error(solver::<Ark548L2Sab>(tolerance).keep(Keep::All), &problem)
        },
    )];
    let standings = course.race(&[1e-4, 1e-6, 1e-8], [3.0, 6.0], with_error)?;
    Ok(standings.into_iter().flat_map(and_with_its_error).collect())
}

pub fn run_with_output() -> Result<Vec<Standings>> {
    let time = |index| BRUSSELATOR.end_time() * f64::from(index) / f64::from(OUTPUTS);
    let course = Course {
        times: (1..=OUTPUTS).map(time).collect(),
        ..Course::to_the_end("output", BRUSSELATOR, Brusselator::HALF_BANDWIDTH)
    };
    course.race(&[1e-6], [2.5, 5.0], [])
}

pub fn run_wide() -> Result<Vec<Standings>> {
    Course::to_the_end(
        "wide-band",
        Competition::new(1000),
        Competition::HALF_BANDWIDTH,
    )
    .race(&[1e-6], [2.5, 5.0], [])
}

fn solver<S: Scheme>(tolerance: f64) -> Solver<S> {
    Solver::default().tolerances(tolerance, tolerance)
}

struct Course<W> {
    name: &'static str,
    workload: W,
    half_bandwidth: usize,
    /// Where the states are asked for, and their error is measured.
    times: Vec<f64>,
}

impl<W: ExplicitJacobian + Clone + Send + Sync + 'static> Course<W> {
    fn to_the_end(name: &'static str, workload: W, half_bandwidth: usize) -> Self {
        Self {
            name,
            times: vec![workload.end_time()],
            workload,
            half_bandwidth,
        }
    }

    fn problem(&self) -> ours::LongProblem {
        ours::long_problem(&self.workload, ours::banded(self.half_bandwidth))
    }

    fn band(&self) -> LinearSolver<'static> {
        LinearSolver::Band {
            half_bandwidth: self.half_bandwidth,
        }
    }

    fn arkode(&self, pair: Pair, tolerance: f64, has_tight_newton: bool) -> Result<Vec<f64>> {
        let mut options = Options::new(pair, self.band(), tolerance);
        // At small errors, what the default leaves of Newton's error outweighs that of the steps.
        if has_tight_newton {
            options.newton_tolerance_factor = 0.01;
        }
        match self.times.len() {
            1 => arkode::solve(&self.workload, options),
            _ => arkode::solve_at(&self.workload, options, &self.times),
        }
    }

    fn race<const N: usize>(
        &self,
        errors: &[f64],
        speeds: [f64; 2],
        more: [Contender; N],
    ) -> Result<Vec<Standings>> {
        let (unsplit, problem, times) = (
            Unsplit::new(self.workload.clone())?,
            self.problem(),
            &self.times[..],
        );
        let bdf = |tolerance| diffsol::solve_at::<Klu>(&unsplit, Method::Bdf, tolerance, times);
        // Measured slower on `adaptive`, and left out: ARKODE's pairs of orders 3 and 5, its other predictors,
        // calling `g` instead of deducing it, and fresher Jacobians; diffsol's TR-BDF2, and
        // faer's LU. ARKODE's I controller measures level with its default PID.
        let mut contenders = vec![
            Contender::new("ARKODE ARK436, band", |tolerance| {
                self.arkode(Pair::Ark436, tolerance, false)
            }),
            Contender::new("ARKODE ARK437, band", |tolerance| {
                self.arkode(Pair::Ark437, tolerance, false)
            }),
            Contender::new("ARKODE ARK437, band, tight Newton", |tolerance| {
                self.arkode(Pair::Ark437, tolerance, true)
            }),
            Contender::new("CVODE BDF, band", |tolerance| {
                cvode::solve_at(&self.workload, self.band(), tolerance, times)
            }),
            Contender::new("diffsol BDF, KLU", bdf),
            Contender::new("diffsol ESDIRK34, KLU", |tolerance| {
                diffsol::solve_at::<Klu>(&unsplit, Method::Esdirk34, tolerance, times)
            }),
            Contender::new("ours, Ark436L2Sa", |tolerance| {
                ours::solve_at(solver::<Ark436L2Sa>(tolerance), &problem, times)
            }),
            Contender::new("ours, Ark437L2Sa", |tolerance| {
                ours::solve_at(solver::<Ark437L2Sa>(tolerance), &problem, times)
            }),
            Contender::new("ours, Ark548L2Sab", |tolerance| {
                ours::solve_at(solver::<Ark548L2Sab>(tolerance), &problem, times)
            }),
        ];
        contenders.extend(more);

        let reference = reference::cross_checked(
            self.name,
            (&self.workload, times.len()),
            0.01 * errors[errors.len() - 1],
            || self.arkode(Pair::Ark548b, 1e-12, true),
            || bdf(1e-13),
        )?;
        let timings = race(self.name, &contenders, &reference, errors)?;
        let standings = errors
            .iter()
            .zip(timings)
            .map(|(error, timings)| Standings {
                workload: format!("{} to {error:.0e}", self.name),
                timings,
                work: None,
                targets: speeds.map(Target::Speed),
            });
        Ok(standings.collect())
    }
}
