//! `solve_to` beside local step control, given the same number as its tolerance.

use imex_core::{Error, Qoi, Scheme, Solver, schemes};
use imex_models::stiff;

const TOLERANCES: [f64; 3] = [1e-4, 1e-6, 1e-8];

fn compare<S: Scheme>(solver: Solver<S>) -> Result<(), Error> {
    println!(
        "\n{}: true error / tolerance (steps), by `solve_to` and then by local control\n",
        S::NAME
    );
    println!(
        "| Problem | 1e-4 | local | 1e-6 | local | 1e-8 | local |\n|---|---|---|---|---|---|---|"
    );
    let mut cases = Vec::new();
    for (name, exact) in stiff::problems() {
        let (problem, weight) = stiff::named(name);
        print!("| {name} |");
        for tolerance in TOLERANCES {
            let (goal, _) = solver.solve_to(&problem, &Qoi::at_end(weight.clone()), tolerance)?;
            let local = solver
                .clone()
                .tolerances(tolerance, tolerance)
                .solve(&problem)?;
            cases.push([goal, local].map(|solution| {
                let ratio = (exact - solution.final_state().dot(&weight)).abs() / tolerance;
                let mark = if ratio > 1.0 { "**" } else { "" };
                print!(" {mark}{ratio:.2}{mark} ({}) |", solution.stats().steps());
                (ratio <= 1.0, solution.stats().steps())
            }));
        }
        println!();
    }
    let [goal, local] = [0, 1].map(|by| cases.iter().filter(|case| case[by].0).count());
    let losses = cases
        .iter()
        .filter(|[goal, local]| local.0 && local.1 < goal.1);
    println!(
        "\nOf {} tolerances, `solve_to` met {goal} and local control {local}, {} of them with fewer steps.",
        cases.len(),
        losses.count()
    );
    Ok(())
}

fn main() -> Result<(), Error> {
    compare(Solver::new(schemes::Ssp3433))?;
    compare(Solver::new(schemes::Ark436L2Sa))
}
