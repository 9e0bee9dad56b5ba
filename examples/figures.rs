//! Redraws the figures of Chaudhry, Collins and Shadid, and shows each kind of picture.
//!
//! Usage: `cargo run --example figures --features plot -- [directory]`

use std::path::PathBuf;

use imex_core::nalgebra::Vector2;
use imex_core::plot::{self, Axis, Figure, Series};
use imex_core::schemes::{Ark436L2Sa, Ars122, Ars222, Ssp3332};
use imex_core::{Error, EstimateOptions, Problem, Qoi, Scheme, Solver, System};
use imex_models::{alfven, paper, with_solver};

/// The paper's 40 points, and its 20 steps of 1/10.
fn linear_problem(gamma: f64, schemes: &[&str]) -> Result<Figure, Error> {
    const POINTS: usize = 40;
    let problem = paper::linear(gamma, POINTS, 2.0);
    let mut series = Vec::new();
    for &scheme in schemes {
        let solution = with_solver!(scheme, solver => solver.steps(20).solve(&problem)?);
        // The paper counts components from one.
        let values = solution.states().map(|state| state[POINTS / 2 - 1]);
        let points = solution.times().iter().copied().zip(values);
        series.push(Series::new(scheme, points).with_markers());
    }
    let figure = plot::lines(Axis::linear("t"), Axis::linear("component m/2"), series);
    Ok(figure.title(format!("Linear advection-diffusion, γ = {gamma}")))
}

/// The velocity at the first `points` after each number of `steps`, with both wave terms explicit.
fn alfven_profiles<S: Scheme>(scheme: S, points: usize, steps: &[usize]) -> Result<Figure, Error> {
    let problem = alfven::problem("first_order_explicit");
    let solution = Solver::new(scheme).steps(alfven::STEPS).solve(&problem)?;
    let states = Vec::from_iter(solution.states());
    let grid = (1..=points).map(|point| point as f64 * alfven::SPACING);
    let (mut analytic, mut computed) = (Vec::new(), Vec::new());
    for &step in steps {
        let t = solution.times()[step];
        analytic.extend(grid.clone().map(|z| (z, alfven::exact(z, t)[0])));
        // A gap, so that all times make one black series.
        analytic.push((f64::NAN, f64::NAN));
        let profile = grid.clone().zip(states[step].iter().copied().step_by(2));
        computed.push(Series::new(format!("t = {t:.3}"), profile).with_markers());
    }
    let series = [Series::new("analytic", analytic)].into_iter();
    let figure = plot::lines(Axis::linear("ζ"), Axis::linear("v"), series.chain(computed));
    Ok(figure.title(format!("Alfvén wave, {}", S::NAME)))
}

fn oscillator(end: f64) -> impl System<State = Vector2<f64>> {
    Problem::new(Vector2::new(2.0, -0.66), (0.0, end))
        .explicit(|_t, y, out| out[0] = y[1])
        .implicit(|_t, y, out| out[1] = ((1.0 - y[0] * y[0]) * y[1] - y[0]) / 0.1)
}

/// The steps are long, so that the band shows.
fn error_band() -> Result<Figure, Error> {
    let problem = oscillator(6.0);
    let solution = Solver::new(Ars222).steps(150).solve(&problem)?;
    let figure = plot::error_band(&solution.global_error()?, &[(0, "position")])?;
    Ok(figure.title("Van der Pol, Ars222"))
}

fn van_der_pol() -> Result<[(&'static str, Figure); 3], Error> {
    let problem = oscillator(2.0);
    let solver = Solver::new(Ark436L2Sa).tolerances(1e-8, 1e-8);
    let solution = solver.solve(&problem)?;
    let position = Qoi::at_end(Vector2::new(1.0, 0.0));
    let options = EstimateOptions::new().keep_adjoint(true);
    let estimate = solution.estimate_with(&position, &options)?;

    let components = [(0, "position"), (1, "velocity")];
    let adjoint = plot::solution_and_adjoint(&solution, &estimate, &components)?;
    let figures = [
        ("contributions", plot::contributions(&estimate)),
        ("adjoint", adjoint),
        ("step-sizes", plot::step_sizes(&solution)?),
    ];
    Ok(figures.map(|(name, figure)| (name, figure.title("Van der Pol, Ark436L2Sa"))))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let argument = std::env::args_os().nth(1);
    let directory = PathBuf::from(argument.unwrap_or_else(|| "target/figures".into()));
    std::fs::create_dir_all(&directory)?;
    let (ssp, midpoint) = (["Ssp3332", "Ssp3433"], ["Ars122"]);
    let all = alfven::POINTS;
    let figures = [
        ("linear-0.1-ssp", linear_problem(0.1, &ssp)?),
        ("linear-0.1-midpoint", linear_problem(0.1, &midpoint)?),
        ("linear-0.01-ssp", linear_problem(0.01, &ssp)?),
        ("linear-0.01-midpoint", linear_problem(0.01, &midpoint)?),
        ("alfven-ssp", alfven_profiles(Ssp3332, all, &[10, 40, 100])?),
        ("alfven-midpoint", alfven_profiles(Ars122, 30, &[2, 5])?),
        ("alfven-midpoint-end", alfven_profiles(Ars122, 50, &[100])?),
        ("error-band", error_band()?),
        ("stability", plot::stability_regions(Ark436L2Sa)),
    ];
    for (name, figure) in figures.into_iter().chain(van_der_pol()?) {
        let path = directory.join(format!("{name}.svg"));
        figure.save(&path)?;
        println!("{}", path.display());
    }
    Ok(())
}
