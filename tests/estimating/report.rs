//! What an estimate prints.

use imex_core::schemes::Ars122;
use imex_core::{EstimateOptions, Qoi, Solver};
use imex_models::{model, paper, stiff};

use crate::checks::{assert_near, smooth, smooth_sum, solver, sum_at_end};
use crate::trials::term;

/// The rest of the line that starts with `label`.
fn line<'a>(report: &'a str, label: &str) -> &'a str {
    let mut lines = report.lines().map(str::trim_start);
    let rest = lines.find_map(|line| line.strip_prefix(label));
    rest.expect(report).trim()
}

#[test]
fn it_gives_the_value_and_its_correction() {
    let problem = smooth();
    let solution = solver().steps(20).solve(&problem).unwrap();
    let report = solution.estimate(&sum_at_end(2)).unwrap().to_string();
    let number = |label| line(&report, label).split(' ').next().unwrap().parse();
    let (value, exact) = (solution.final_state().sum(), smooth_sum(1.0));
    let allowed = 0.01 * (exact - value).abs();
    assert_near(number("value").unwrap(), value, 1e-11, &report);
    assert_near(number("corrected").unwrap(), exact, allowed, &report);
    assert_near(number("error").unwrap(), exact - value, allowed, &report);
    assert!(line(&report, "error").ends_with(", reliable"));
}

#[test]
fn it_finds_the_papers_bad_split() {
    let [bad, good] = [paper::linear_swapped, paper::linear].map(|split| {
        let problem = split(0.075, 20, 1.0);
        let solution = Solver::new(Ars122).steps(40).solve(&problem).unwrap();
        let estimate = solution.estimate(&Qoi::at_end(paper::first_half(20)));
        estimate.unwrap().to_string()
    });
    assert!(line(&bad, "explicit (E2)").ends_with("dominates"), "{bad}");
    assert!(line(&bad, "next").contains("from f to g"), "{bad}");
    assert!(!line(&good, "next").contains("from f to g"), "{good}");
}

#[test]
fn it_names_the_window_and_the_block() {
    let pulse = term(|t, _| [1.0, (-((t - 0.725) / 0.01).powi(2)).exp()]);
    let problem = model([0.0; 2], 1.0, pulse, term(|_, _| [0.0; 2]));
    let solution = solver().steps(20).solve(&problem).unwrap();
    let options = EstimateOptions::new()
        .block("ramp", [0])
        .block("pulse", [1]);
    let estimate = solution.estimate_with(&sum_at_end(2), &options).unwrap();
    let report = estimate.to_string();
    assert!(line(&report, "when").ends_with("from t = 0.7 to 0.75"));
    assert!(line(&report, "where").starts_with("block \"pulse\""));
    assert!(line(&report, "next").contains("in that window"));
}

#[test]
fn it_says_why_it_is_not_reliable() {
    let problem = stiff::lorenz(40.0);
    let solution = solver().step_size(0.01).solve(&problem).unwrap();
    let report = solution.estimate(&sum_at_end(3)).unwrap().to_string();
    assert!(line(&report, "error").contains("NOT reliable: the error is too large"));
    assert!(line(&report, "next").contains("chaotic"));
}
