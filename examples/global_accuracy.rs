//! How close `global_error` and `estimate` come to the true error on thirteen test problems, beside a second run at
//! a hundredth of the tolerance or a quarter of the step; and whether `solve_within` keeps its word.
//! Pass `--all` to list every case.

use imex_core::schemes::{Ark324L2Sa, Ark436L2Sa, Ark548L2Sa, Ars222};
use imex_core::{Error, Keep, Qoi, Scheme, Solver, Stats};
use imex_models::field::{self, Case};
use imex_models::{Vector, stiff, table, with_solver};

const TOLERANCES: [f64; 2] = [1e-3, 1e-6];
/// A run that needs more is left out, for the time that it would take.
const MAX_STEPS: usize = 100_000;

/// One method's answer for one run.
struct Finding {
    /// How far its error is off, as a share of the true one.
    miss: f64,
    reliable: Option<bool>,
    /// Its calls of `f` and `g` over the run's.
    cost: f64,
}

#[derive(Default)]
struct Findings {
    global: Vec<Finding>,
    estimated: Vec<Finding>,
    /// Reliable estimates that are further off than their uncertainty, and reliable gradients.
    outside: usize,
    gradients: usize,
    tighter: Vec<Finding>,
    quartered: Vec<Finding>,
    /// The true error of each answer of `solve_within` in tolerances, and the times it gave none.
    within: Vec<f64>,
    shortfalls: usize,
    left_out: usize,
}

fn calls(stats: Stats) -> f64 {
    (stats.explicit_evaluations() + stats.implicit_evaluations()) as f64
}

impl Findings {
    /// `finer` is the solver of the second run. Its miss is infinite if that fails.
    fn judge<S: Scheme>(
        &mut self,
        case: &Case,
        label: &str,
        solver: Solver<S>,
        finer: Solver<S>,
    ) -> Result<Option<Finding>, Error> {
        let (problem, truth) = (case.differenced(), case.truth);
        let Ok(run) = solver.max_steps(MAX_STEPS).solve(&problem) else {
            self.left_out += 1;
            return Ok(None);
        };
        let finding = |corrected: f64, reliable: Option<bool>, work: Stats| Finding {
            miss: ((corrected - truth.value).abs() - truth.uncertainty).max(0.0)
                / (run.final_state()[truth.component] - truth.value).abs(),
            reliable,
            cost: calls(work) / calls(run.stats()),
        };
        let error = run.global_error()?;
        let found = finding(
            error.corrected()[truth.component],
            Some(error.is_reliable()),
            error.stats(),
        );
        let weights = Vector::from_fn(run.final_state().len(), |index, _| {
            f64::from(index == truth.component)
        });
        let estimate = run.estimate(&Qoi::at_end(weights))?;
        let estimated = finding(
            estimate.corrected(),
            Some(estimate.is_reliable()),
            estimate.stats(),
        );
        let off = (estimate.corrected() - truth.value).abs() - truth.uncertainty;
        self.outside += usize::from(estimate.is_reliable() && off > estimate.uncertainty());
        self.gradients += usize::from(estimate.gradient_is_reliable());
        if std::env::args().any(|argument| argument == "--all") {
            let cells = [(&found, error.doubt()), (&estimated, estimate.doubt())].map(
                |(Finding { miss, cost, .. }, doubt)| {
                    format!("{miss:>9.1e}{cost:>7.1} {:<28}", format!("{doubt:?}"))
                },
            );
            println!(
                "{:<15}{:<11}{label:<8}{}",
                case.name,
                S::NAME,
                cells.concat()
            );
        }
        self.estimated.push(estimated);
        self.global.push(found);
        Ok(Some(match finer.keep(Keep::End).solve(&problem) {
            Ok(second) => finding(second.final_state()[truth.component], None, second.stats()),
            Err(failure) => finding(f64::INFINITY, None, failure.trajectory().stats()),
        }))
    }

    fn try_scheme<S: Scheme>(&mut self, case: &Case) -> Result<(), Error> {
        for relative in TOLERANCES {
            let (solver, finer) = (case.solver::<S>(relative), case.solver(0.01 * relative));
            let Some(second) = self.judge(case, &format!("{relative:e}"), solver.clone(), finer)?
            else {
                continue;
            };
            self.tighter.push(second);
            let (absolute, truth) = (case.absolute * relative, case.truth);
            let solver = solver.keep(Keep::End).max_steps(4 * MAX_STEPS);
            match solver.solve_within(&case.differenced(), relative, absolute) {
                Ok((run, _)) => {
                    let error = (run.final_state()[truth.component] - truth.value).abs();
                    self.within
                        .push(error / (absolute + relative * truth.value.abs()));
                }
                Err(shortfall) => {
                    eprintln!("{}, {}: {shortfall}", case.name, S::NAME);
                    self.shortfalls += 1;
                }
            }
        }
        if let Some(steps) = case.steps {
            let uniform = |steps: usize| case.solver::<S>(1.0).steps(steps);
            let second = self.judge(case, "uniform", uniform(steps), uniform(4 * steps))?;
            self.quartered.extend(second);
        }
        Ok(())
    }
}

fn print_row(name: &str, findings: &[Finding]) {
    let count =
        |rule: &dyn Fn(&Finding) -> bool| findings.iter().filter(|found| rule(found)).count();
    let mut costs = Vec::from_iter(findings.iter().map(|found| found.cost));
    costs.sort_by(f64::total_cmp);
    let verdicts = match findings[0].reliable {
        Some(_) => format!(
            "{} | {} | {}",
            count(&|found| found.reliable == Some(true)),
            count(&|found| found.reliable == Some(true) && found.miss > 0.25),
            count(&|found| found.reliable == Some(false) && found.miss <= 0.05)
        ),
        None => "- | - | -".to_owned(),
    };
    println!(
        "| {name} | {} | {} | {} | {verdicts} | {:.1} | {:.1} to {:.0} |",
        findings.len(),
        count(&|found| found.miss <= 0.01),
        count(&|found| found.miss <= 0.05),
        costs[costs.len() / 2],
        costs[0],
        costs[costs.len() - 1],
    );
}

fn stiff_cases() -> Result<Vec<Finding>, Error> {
    let finding = |row: &table::Row| {
        let (problem, weight) = stiff::named(row.text("problem"));
        let run = with_solver!(row.text("scheme"), solver => solver.steps(row.count("steps")).solve(&problem))?;
        let (error, exact) = (run.global_error()?, row.number("exact_qoi"));
        Ok(Finding {
            miss: (error.at_end().dot(&weight) / (exact - run.final_state().dot(&weight)) - 1.0)
                .abs(),
            reliable: Some(error.is_reliable()),
            cost: calls(error.stats()) / calls(run.stats()),
        })
    };
    table::stiff().iter().map(finding).collect()
}

fn main() -> Result<(), Error> {
    let mut findings = Findings::default();
    for case in field::all() {
        findings.try_scheme::<Ars222>(&case)?;
        findings.try_scheme::<Ark324L2Sa>(&case)?;
        findings.try_scheme::<Ark436L2Sa>(&case)?;
        findings.try_scheme::<Ark548L2Sa>(&case)?;
    }
    println!(
        "| Method | Cases | Within 1% | Within 5% | Reliable | Of those, off by 25% | Doubted within 5% | Median calls | Range |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|");
    print_row("`global_error`", &findings.global);
    print_row("`estimate`", &findings.estimated);
    print_row("a second run at rtol / 100", &findings.tighter);
    print_row("a second run with quartered steps", &findings.quartered);
    print_row("`global_error`, on the stiff cases", &stiff_cases()?);
    println!(
        "\n{} runs failed or were too long, and are left out.",
        findings.left_out
    );
    println!(
        "{} reliable estimates are further off than their uncertainty, and {} gradients are reliable.",
        findings.outside, findings.gradients
    );
    println!(
        "`solve_within` answered {} times, with errors of at most {:.2} tolerances, and fell short {} times.",
        findings.within.len(),
        findings.within.iter().copied().fold(0.0, f64::max),
        findings.shortfalls
    );
    Ok(())
}
