//! The cost of the global error beside that of the solve, and of `solve_within` beside a plain run.

use imex_core::{Keep, Solver, State, System, schemes::Ark436L2Sa};

use crate::harness::fixed_work::{Contender, race};
use crate::harness::report::{Standings, Target};
use crate::workloads::plain;
use crate::{Result, ours};

const RELATIVE: f64 = 1e-6;
const ABSOLUTE: f64 = 1e-9;
/// The global error must be this close to the true one.
const EFFECTIVITY: f64 = 0.02;

/// With both tolerances times `factor`.
fn solver(factor: f64) -> Solver<Ark436L2Sa> {
    Solver::new(Ark436L2Sa)
        .tolerances(factor * RELATIVE, factor * ABSOLUTE)
        .keep(Keep::End)
}

fn standings(name: &str, problem: &impl System) -> Result<[Standings; 2]> {
    let exact = ours::solve(solver(1e-6), problem)?;
    // The largest error, in tolerances.
    let error = |y: &[f64]| {
        let errors = y
            .iter()
            .zip(&exact)
            .map(|(y, exact)| (y - exact).abs() / (ABSOLUTE + RELATIVE * exact.abs()));
        errors.fold(0.0, f64::max)
    };
    let solution = solver(1.0).solve(problem).map_err(imex_core::Error::from)?;
    let true_error = error(solution.final_state().values());
    // Each answers with the share of the error that it has left unexplained.
    let global = [
        Contender::new("our `solve`", || {
            Ok(vec![
                error(&ours::solve(solver(1.0), problem)?) / true_error - 1.0,
            ])
        }),
        Contender::new("ours, `global_error`", || {
            Ok(vec![
                error(solution.global_error()?.corrected().values()) / true_error,
            ])
        }),
    ];

    // The loosest tolerances that do, at eight to a decade.
    let mut factor = 1e3;
    while error(&ours::solve(solver(factor), problem)?) > 1.0 {
        factor /= 10_f64.powf(0.125);
    }
    let within = [
        Contender::new("a plain run", || {
            Ok(vec![error(&ours::solve(solver(factor), problem)?)])
        }),
        Contender::new("ours, `solve_within`", || {
            let answer = solver(1.0).solve_within(problem, RELATIVE, ABSOLUTE);
            let (solution, _) = answer.map_err(imex_core::Error::from)?;
            Ok(vec![error(solution.final_state().values())])
        }),
    ];
    let row = |contenders: &[Contender], agreement: f64, costs: [f64; 2]| -> Result<Standings> {
        Ok(Standings {
            workload: name.into(),
            timings: race(contenders, &[0.0], agreement)?,
            work: None,
            targets: costs.map(Target::Cost),
        })
    };
    Ok([
        row(&global, EFFECTIVITY, [6.0, 3.0])?,
        row(&within, 1.0, [12.0, 5.0])?,
    ])
}

pub fn run() -> Result<Vec<Standings>> {
    let rows = [
        standings("two unknowns", &plain::two_unknowns())?,
        standings("three unknowns", &plain::three_unknowns())?,
        standings("front", &plain::front())?,
        standings("system", &plain::system())?,
        standings("undeclared", &plain::undeclared())?,
    ];
    Ok(rows.into_iter().flatten().collect())
}
