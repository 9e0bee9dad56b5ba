//! The cost of an error estimate, beside that of the solve.

use imex_core::{CallbackError, Estimate, Qoi, Structure, System, Term};

use super::our_ark436;
use crate::harness::fixed_work::{Contender, race};
use crate::harness::report::{Standings, Target};
use crate::workloads::{Burgers, Workload};
use crate::{Result, ours};

/// The estimate must be this close to the true error.
const EFFECTIVITY: f64 = 0.01;

/// The advection, with the one derivative that the adjoint needs of it.
struct Advection(Burgers);

impl Term<Vec<f64>> for Advection {
    #[inline]
    fn eval(
        &self,
        t: f64,
        y: &Vec<f64>,
        out: &mut Vec<f64>,
    ) -> std::result::Result<(), CallbackError> {
        ours::Explicit(self.0).eval(t, y, out)
    }

    fn structure(&self) -> Structure {
        ours::banded(1)
    }

    fn transposed_product(
        &self,
        _t: f64,
        y: &Vec<f64>,
        v: &Vec<f64>,
        out: &mut Vec<f64>,
    ) -> Option<std::result::Result<(), CallbackError>> {
        Burgers::explicit_transposed_product(y, v, out);
        Some(Ok(()))
    }
}

/// The problem, and the weights that give the amplitude of the initial wave.
pub fn problem_and_weights(workload: Burgers) -> (impl System<State = Vec<f64>>, Vec<f64>) {
    let initial = workload.initial_state();
    let weights = initial
        .iter()
        .map(|wave| 2.0 * wave / workload.points as f64)
        .collect();
    (
        ours::problem(&workload, initial, ours::banded(1)).explicit_term(Advection(workload)),
        weights,
    )
}

pub fn reliable(estimate: Estimate<Vec<f64>>) -> Result<Estimate<Vec<f64>>> {
    estimate.doubt().map_or(Ok(estimate), |doubt| {
        Err(format!("the estimate is not reliable: {doubt}").into())
    })
}

pub fn run() -> Result<Vec<Standings>> {
    let workload = Burgers {
        points: 99_999,
        steps: 200,
    };
    let (problem, weights) = problem_and_weights(workload);
    let weigh = |state: &[f64]| {
        state
            .iter()
            .zip(&weights)
            .map(|(y, weight)| y * weight)
            .sum::<f64>()
    };
    let (solver, qoi) = (our_ark436(workload.steps), Qoi::at_end(weights.clone()));
    let solution = solver.solve(&problem)?;
    let finer = ours::solve(our_ark436(6 * workload.steps), &problem)?;
    let error = weigh(&Vec::from_iter(
        finer
            .iter()
            .zip(solution.final_state())
            .map(|(exact, y)| exact - y),
    ));

    // Both must answer one: the solve by repeating its state, the estimate by its effectivity.
    let contenders = [
        Contender::new("our `solve`, keeping all states", || {
            Ok(vec![f64::from(
                solver.solve(&problem)?.final_state() == solution.final_state(),
            )])
        }),
        Contender::new("ours, `estimate`", || {
            Ok(vec![reliable(solution.estimate(&qoi)?)?.error() / error])
        }),
    ];
    Ok(vec![Standings {
        workload: format!("estimate {}", workload.points),
        timings: race(&contenders, &[1.0], EFFECTIVITY)?,
        work: Some((workload.steps * workload.points, "step and unknown")),
        targets: [Target::Cost(8.0), Target::Cost(2.5)],
    }])
}
