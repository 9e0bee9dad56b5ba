//! How close estimates come to the true error on 119 stiff cases, beside the paper's adjoint and
//! Richardson step halving. Pass `--all` to list every case.

use imex_core::{Error, EstimateOptions, Qoi, Scheme, Solver};
use imex_models::{Model, Vector, differenced, stiff, table, with_solver};

const METHODS: [&str; 5] = [
    "default",
    "default, differenced Jacobians",
    "dG adjoint, no refinement",
    "the paper's cG adjoint",
    "Richardson step halving",
];

/// Each method's estimate over the true error, and whether it called itself reliable.
fn effectivities<S: Scheme>(
    solver: Solver<S>,
    steps: usize,
    problem: &Model,
    weight: &Vector,
    exact: f64,
) -> Result<[(f64, Option<bool>); 5], Error> {
    let (qoi, plain) = (Qoi::at_end(weight.clone()), differenced(problem));
    let estimated = |problem: &Model, options: EstimateOptions| {
        let estimate = solver
            .clone()
            .steps(steps)
            .solve(problem)?
            .estimate_with(&qoi, &options)?;
        Ok::<_, Error>((
            estimate.error() / (exact - estimate.value()),
            Some(estimate.is_reliable()),
        ))
    };
    let value = |steps: usize| {
        solver
            .clone()
            .steps(steps)
            .solve(problem)
            .map(|solution| solution.final_state().dot(weight))
    };
    let richardson = (value(2 * steps)? - value(steps)?) / (1.0 - 0.5_f64.powi(S::ORDER as i32));
    Ok([
        estimated(problem, EstimateOptions::new())?,
        estimated(&plain, EstimateOptions::new())?,
        estimated(problem, EstimateOptions::new().refine(false))?,
        estimated(problem, EstimateOptions::paper())?,
        (richardson / (exact - value(steps)?), None),
    ])
}

fn main() -> Result<(), Error> {
    let mut cases = Vec::new();
    for row in table::stiff() {
        let (name, scheme, steps) = (row.text("problem"), row.text("scheme"), row.count("steps"));
        let (problem, weight) = stiff::named(name);
        let case = with_solver!(scheme, solver => effectivities(solver, steps, &problem, &weight, row.number("exact_qoi")))?;
        if std::env::args().any(|argument| argument == "--all") {
            let cells = case.map(|(effectivity, reliable)| {
                format!(
                    "{effectivity:>14.5}{}",
                    if reliable == Some(false) { '?' } else { ' ' }
                )
            });
            println!("{name:<18}{scheme:<11}{steps:>4}{}", cells.concat());
        }
        cases.push(case);
    }
    println!(
        "| Method | Within 1% | Within 5% | Worst, relative | Called reliable | Of those, off by 2x |\n|---|---|---|---|---|---|"
    );
    for (method, name) in METHODS.iter().enumerate() {
        let results = || cases.iter().map(|case| case[method]);
        let within = |share: f64| {
            results()
                .filter(|result| (result.0 - 1.0).abs() <= share)
                .count()
        };
        let worst = results()
            .map(|result| (result.0 - 1.0).abs())
            .fold(0.0, f64::max);
        let trusted = || results().filter(|result| result.1 == Some(true));
        let misled = trusted()
            .filter(|result| !(0.5..2.0).contains(&result.0))
            .count();
        let verdicts = if cases[0][method].1.is_some() {
            format!("{} | {misled}", trusted().count())
        } else {
            "- | -".to_owned()
        };
        println!(
            "| {name} | {} | {} | {worst:.1e} | {verdicts} |",
            within(0.01),
            within(0.05)
        );
    }
    Ok(())
}
