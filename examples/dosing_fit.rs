//! Fits a dosing model to made-up data by its gradient, and gives the numerical error of the fit.

use imex_core::nalgebra::{Matrix3, Vector3};
use imex_core::schemes::Ark324L2Sa;
use imex_core::{Error, Estimate, EstimateOptions, Parameters, Problem, Qoi, Solver, System};

const NAMES: [&str; 3] = ["absorption", "clearance", "lag"];
const TRUTH: [f64; 3] = [1.5, 0.2, 0.4];
const DOSE: f64 = 10.0;
const DOSE_TIMES: [f64; 3] = [0.0, 8.0, 16.0];

/// The drug in the gut and in the blood. Each dose reaches the gut after a lag.
fn model(p: &[f64]) -> impl System<State = [f64; 2]> + Send + Sync + use<> {
    let (absorption, clearance, lag) = (p[0], p[1], p[2]);
    let undosed = Problem::new([0.0; 2], (0.0, 25.0))
        .explicit(move |_t, y, out| out[1] = -clearance * y[1])
        .implicit(move |_t, y, out| *out = [-absorption * y[0], absorption * y[0]]);
    DOSE_TIMES.iter().fold(undosed, |problem, time| {
        problem.with_jump(time + lag, |y| y[0] += DOSE)
    })
}

/// Fifty levels in the blood, from Bateman's formula, each off by up to 2%.
fn data() -> Vec<(f64, f64)> {
    let [absorption, clearance, lag] = TRUTH;
    let after = |age: f64| {
        DOSE * absorption / (absorption - clearance)
            * ((-clearance * age).exp() - (-absorption * age).exp())
    };
    let level = |t: f64| {
        DOSE_TIMES
            .iter()
            .map(|time| after((t - time - lag).max(0.0)))
            .sum::<f64>()
    };
    let times = (1..=50).map(|index| 0.5 * f64::from(index));
    times
        .map(|t| (t, level(t) * (1.0 + 0.02 * (37.0 * t).sin())))
        .collect()
}

fn solver() -> Solver<Ark324L2Sa> {
    Solver::new(Ark324L2Sa).tolerances(1e-4, 1e-6)
}

/// The sum of squares, with its error and its gradient, from one backward sweep.
fn misfit(p: &[f64], data: &[(f64, f64)]) -> Result<Estimate<[f64; 2]>, Error> {
    let square =
        |&(t, seen): &(f64, f64)| Qoi::nonlinear_at(t, move |y: &[f64; 2]| (y[1] - seen).powi(2));
    let misfit: Qoi<_> = data.iter().map(square).sum();
    solver()
        .solve(&model(p))?
        .estimate(&misfit.with_parameters(Parameters::from_family(p, model)))
}

/// Gauss and Newton's stand-in for the Hessian, from the gradient of each level.
fn curvature(p: &[f64], data: &[(f64, f64)]) -> Result<Matrix3<f64>, Error> {
    let parameters = Parameters::from_family(p, model);
    let levels = Vec::from_iter(
        data.iter()
            .map(|&(t, _)| Qoi::at(t, [0.0, 1.0]).with_parameters(parameters.clone())),
    );
    let levels = solver()
        .solve(&model(p))?
        .estimate_all(&levels, &EstimateOptions::new())?;
    let rows = levels
        .iter()
        .map(|level| Vector3::from_column_slice(level.parameter_gradient()));
    Ok(rows.map(|row| 2.0 * row * row.transpose()).sum())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (data, mut p) = (data(), Vector3::new(1.2, 0.25, 0.3));
    println!("     misfit      error  {NAMES:?}");
    let estimate = loop {
        let estimate = misfit(p.as_slice(), &data)?;
        println!(
            "{:11.6} {:10.1e}  {:.5?}",
            estimate.value(),
            estimate.error(),
            p.as_slice()
        );
        let gradient = Vector3::from_column_slice(estimate.parameter_gradient());
        let step = curvature(p.as_slice(), &data)?
            .lu()
            .solve(&gradient)
            .ok_or("the data do not fix the parameters")?;
        // A step that gains less than the misfit's own error is not worth taking.
        if 0.5 * step.dot(&gradient) <= estimate.error().abs() {
            break estimate;
        }
        p -= step;
    };
    println!(
        "\nThe data were made with {TRUTH:?}. The misfit and its numerical error:\n\n{estimate}"
    );
    Ok(())
}
