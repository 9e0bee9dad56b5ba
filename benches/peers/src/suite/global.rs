//! The cost of knowing the error beside that of the solve, and of meeting a tolerance beside a plain run.

use imex_core::{Keep, Qoi, Solver, State, System, schemes::Ark436L2Sa};

use crate::harness::fixed_work::{Contender, race};
use crate::harness::report::{Standings, Target};
use crate::workloads::plain;
use crate::{Result, ours};

const RELATIVE: f64 = 1e-6;
const ABSOLUTE: f64 = 1e-9;
/// An error must be this close to the true one.
const EFFECTIVITY: f64 = 0.02;

/// With both tolerances times `factor`.
fn solver(factor: f64) -> Solver<Ark436L2Sa> {
    Solver::new(Ark436L2Sa)
        .tolerances(factor * RELATIVE, factor * ABSOLUTE)
        .keep(Keep::End)
}

fn row(name: &str, contenders: &[Contender], agreement: f64, costs: [f64; 2]) -> Result<Standings> {
    Ok(Standings {
        workload: name.into(),
        timings: race(contenders, &[0.0], agreement)?,
        work: None,
        targets: costs.map(Target::Cost),
    })
}

/// The run with the loosest tolerances, at eight to a decade, whose `error` is at most one.
fn plain_run<'a>(
    problem: &'a impl System,
    error: &'a dyn Fn(&[f64]) -> f64,
) -> Result<Contender<'a>> {
    let mut factor = 1e3;
    while error(&ours::solve(solver(factor), problem)?) > 1.0 {
        factor /= 10_f64.powf(0.125);
    }
    Ok(Contender::new("a plain run", move || {
        Ok(vec![error(&ours::solve(solver(factor), problem)?)])
    }))
}

/// The quantity of interest is one `component` at the end.
fn standings(name: &str, problem: &impl System, component: usize) -> Result<[Standings; 4]> {
    let exact = ours::solve(solver(1e-6), problem)?;
    let tolerance = |exact: f64| ABSOLUTE + RELATIVE * exact.abs();
    // In tolerances: the largest error, and that of the quantity.
    let largest = |y: &[f64]| {
        y.iter()
            .zip(&exact)
            .map(|(y, &exact)| (y - exact).abs() / tolerance(exact))
            .fold(0.0, f64::max)
    };
    let miss = |value: f64| (value - exact[component]).abs() / tolerance(exact[component]);
    let in_quantity = |y: &[f64]| miss(y[component]);
    let mut weights = problem.initial_state().clone();
    weights
        .values_mut()
        .iter_mut()
        .enumerate()
        .for_each(|(index, weight)| *weight = f64::from(index == component));
    let qoi = Qoi::at_end(weights);

    // Each answers with the share of the error that it has left unexplained.
    let solution = solver(1.0).solve(problem).map_err(imex_core::Error::from)?;
    let end = solution.final_state().values();
    let solve = || {
        Contender::new("our `solve`", || {
            Ok(vec![
                largest(&ours::solve(solver(1.0), problem)?) / largest(end) - 1.0,
            ])
        })
    };
    let global = Contender::new("ours, `global_error`", || {
        Ok(vec![
            largest(solution.global_error()?.corrected().values()) / largest(end),
        ])
    });
    let estimate = Contender::new("ours, `estimate`", || {
        Ok(vec![
            miss(solution.estimate(&qoi)?.corrected()) / in_quantity(end),
        ])
    });

    let within = Contender::new("ours, `solve_within`", || {
        let answer = solver(1.0).solve_within(problem, RELATIVE, ABSOLUTE);
        Ok(vec![largest(
            answer
                .map_err(imex_core::Error::from)?
                .0
                .final_state()
                .values(),
        )])
    });
    let to = Contender::new("ours, `solve_to`", || {
        let answer = Solver::new(Ark436L2Sa).keep(Keep::End).solve_to(
            problem,
            &qoi,
            tolerance(exact[component]),
        );
        Ok(vec![miss(
            answer.map_err(imex_core::Error::from)?.1.value(),
        )])
    });
    Ok([
        row(name, &[solve(), global], EFFECTIVITY, [6.0, 3.0])?,
        row(name, &[solve(), estimate], EFFECTIVITY, [15.0, 7.0])?,
        row(
            name,
            &[plain_run(problem, &largest)?, within],
            1.0,
            [12.0, 5.0],
        )?,
        row(
            name,
            &[plain_run(problem, &in_quantity)?, to],
            1.0,
            [25.0, 8.0],
        )?,
    ])
}

pub fn run() -> Result<Vec<Standings>> {
    // On a grid, the quantity is a value in the front, in the middle, and in the shock.
    let rows = [
        standings("two unknowns", &plain::two_unknowns(), 0)?,
        standings("three unknowns", &plain::three_unknowns(), 0)?,
        standings("front", &plain::front(), 550)?,
        standings("system", &plain::system(), 500)?,
        standings("undeclared", &plain::undeclared(), 370)?,
    ];
    Ok(rows.into_iter().flatten().collect())
}
